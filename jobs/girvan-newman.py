"""spark-submit jobs/girvan-newman.py INPUT -o OUT [options]"""

import sys

from commdet_spark.cli.main import main

# Some platforms take even an exit with status 0 for a failure.
if __name__ == "__main__" and (status := main(["girvan-newman", *sys.argv[1:]])):
    sys.exit(status)
