"""Run in the master's container: waits until the given number of workers has registered."""

import contextlib
import json
import sys
import time
import urllib.request

wanted, alive, deadline = int(sys.argv[1]), 0, time.monotonic() + 300
while alive < wanted:
    if time.monotonic() > deadline:
        sys.exit(f"Only {alive} of {wanted} workers came up. See `docker compose logs`.")
    time.sleep(1)
    with contextlib.suppress(OSError), urllib.request.urlopen("http://master:8080/json/") as page:
        alive = json.load(page)["aliveworkers"]
print(f"{alive} workers are up.", file=sys.stderr)
