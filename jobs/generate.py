"""spark-submit jobs/generate.py MODEL -o OUT [options]"""

import sys

from commdet_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["generate", *sys.argv[1:]]))
