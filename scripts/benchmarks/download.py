"""Downloads SNAP's graphs with ground truth (Yang and Leskovec 2012) into the data folder."""

import argparse
import gzip
import shutil
import sys
import urllib.request
import zlib
from pathlib import Path

from scripts.benchmarks import DATA

SOURCE = "https://snap.stanford.edu/data/bigdata/communities"
FILES = {
    "graphs/com-amazon.txt.gz": "com-amazon.ungraph.txt.gz",
    "truth/com-amazon.cmty.gz": "com-amazon.all.dedup.cmty.txt.gz",
    "graphs/com-youtube.txt.gz": "com-youtube.ungraph.txt.gz",
    "truth/com-youtube.cmty.gz": "com-youtube.all.cmty.txt.gz",
    "graphs/dblp.txt.gz": "com-dblp.ungraph.txt.gz",
    "truth/dblp.cmty.gz": "com-dblp.all.cmty.txt.gz",
}


def download(source: str, folder: Path) -> None:
    """A file appears only once it has arrived whole. Files already there are kept."""
    for name, remote in FILES.items():
        target = folder / name
        if target.exists():
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_suffix(".partial")
        try:
            response = urllib.request.urlopen(f"{source}/{remote}", timeout=60)
            with response, draft.open("wb") as stream:
                shutil.copyfileobj(response, stream)
            with gzip.open(draft) as unpacked:
                while unpacked.read(1 << 20):
                    pass
            draft.rename(target)
        except (OSError, EOFError, zlib.error) as error:
            sys.exit(f"Cannot download {source}/{remote}: {error}")
        finally:
            draft.unlink(missing_ok=True)
        print(target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", default=SOURCE)
    parser.add_argument("--folder", type=Path, default=DATA)
    download(**vars(parser.parse_args()))
