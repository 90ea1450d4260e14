"""spark-submit jobs/report.py RUN [options]"""

import sys

from commdet_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["report", *sys.argv[1:]]))
