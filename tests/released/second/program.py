"""Commands and calls as a user of commit 56cd06b wrote them, beyond those of the first release.
That commit ran them too, in record.py, so nothing here may use what came later.
"""

import networkx as nx

import commdet_spark as cs
from tests.released.first import program as first

COMMANDS = first.COMMANDS | {
    "coda": "coda names.csv -k 2",
    "cesna": "cesna numbers.txt -k 2 --attributes people.csv --attribute-column club",
    "cpm": "leiden names.csv --objective cpm --max-size 9 --min-size 2",
    "directed": "louvain names.csv --directed --communities 3",
    "labelled": "leiden damaged.txt --skip-bad-lines --nodes people.csv --label name",
    "two-mode": "louvain numbers.txt --two-mode --export graphml",
    "girvan-newman": "girvan-newman numbers.txt --communities 2",
    "arcs": "recommend names.csv --model {out}/coda --top 1",
    "lfr": "generate lfr -n 120 --degree 6 --max-degree 12 --min-size 15 --max-size 30",
    "planted-coda": "generate coda -n 40 -k 2 --degree 6",
    "planted-cesna": "generate cesna -n 40 -k 2 --degree 6 --attribute-count 8",
}
# These need Spark and GraphFrames' jar.
GRAPHFRAMES_COMMANDS = {
    "components": "components names.csv",
    "label-propagation": "label-propagation numbers.txt --iterations 2",
}
RESUMED = first.RESUMED | {
    **{name: COMMANDS[name] for name in ("coda", "cesna", "cpm", "directed", "girvan-newman")},
    "coda-initial": "coda names.csv --initial parquet/coda",
    "cesna-auto": "cesna numbers.txt --attributes people.csv --attribute-column club",
    "sizes": "leiden numbers.txt --driver-edges 0 --min-size 6 --max-size 14",
    "triangles": "triangles numbers.txt",
    "ties": "ties names.csv",
    "recommend": "recommend names.csv --model parquet/bigclam",
    "configuration": COMMANDS["configuration"],
}


def write_inputs(folder):
    first.write_inputs(folder)
    clubs = nx.karate_club_graph().nodes(data="club")
    people = "".join(f"{u},Member {u},{club}\n" for u, club in clubs)
    (folder / "people.csv").write_text(f"id,name,club\n{people}")
    (folder / "damaged.txt").write_text((folder / "numbers.txt").read_text() + "7\n")


def calls(spark, checkpoint):
    return first.calls(spark, checkpoint) | calls_without_spark(f"{checkpoint}-without-spark")


def calls_without_spark(checkpoint):
    club = nx.karate_club_graph()
    sides = {u: u // 17 for u in club}
    parts = cs.leiden(club, objective="cpm", resolution=0.1, checkpoint=f"{checkpoint}/leiden")
    model = cs.coda(club.to_directed(), 2, search_rounds=0, checkpoint=f"{checkpoint}/coda")
    with cs.read_graph(
        "damaged.txt", nodes="people.csv", label="name", skip_bad_lines=True
    ) as read:
        labelled = cs.triangles(read)
    return {
        "cpm": parts,
        "coda": model,
        "labelled": labelled,
        "continued": cs.louvain(club, initial=sides, inertia=0.1, max_size=20, engine="threads"),
        "cesna": cs.cesna(club, 2, attribute_weight=0.5, checkpoint=f"{checkpoint}/cesna"),
        "cesna-file": cs.cesna(club, k=2, attributes="people.csv", attribute_column="club"),
        "girvan_newman": cs.girvan_newman(club, communities=3),
        "arcs": cs.recommend(club.to_directed(), model, top=1, neighbour_weight=0.5),
        "shares": cs.local(nx.to_scipy_sparse_array(club), {0: 2, 1: 1}, max_size=20),
        "sets": cs.evaluate(nx.to_pandas_edgelist(club), [set(range(17))], truth=sides),
        "generate_lfr": cs.generate_lfr(node_count=200, degree=6, max_degree=12, max_size=40),
        "generate_coda": cs.generate_coda(node_count=40, k=2, degree=6, two_mode_share=1),
        "generate_cesna": cs.generate_cesna(None, node_count=40, k=2, degree=6, telling=2),
    }
