"""spark-submit jobs/ties.py INPUT -o OUT [options]"""

import sys

from commdet_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["ties", *sys.argv[1:]]))
