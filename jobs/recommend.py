"""spark-submit jobs/recommend.py INPUT -o OUT [options]"""

import sys

from commdet_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["recommend", *sys.argv[1:]]))
