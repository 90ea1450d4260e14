"""spark-submit jobs/components.py INPUT -o OUT [options]"""

import sys

from commdet_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["components", *sys.argv[1:]]))
