"""Commands and calls as a user of commit e5e2d9a wrote them. That commit ran them too, in
record.py, so nothing here may use what came later.
"""

import csv

import networkx as nx

import commdet_spark as cs

# Names that CSV has to quote or guard, and one that looks like a number.
ODD_NAMES = {0: "=SUM(A1)", 1: 'Zoë "Z", Jr', 2: "007", 3: "-minus", 33: "<b>Officer</b>"}

# In this order, since some read what others wrote. {out} is the folder of these results.
COMMANDS = {
    "analyze": "analyze numbers.txt -k 3 --null-model --truth clubs.txt --layout pairs",
    "bigclam": "bigclam names.csv --min-k 2 --max-k 4 --threshold adaptive --export gexf",
    "louvain": "louvain names.csv --src source --dst 2 --weight weight --resolution 1.5 --seed 3",
    "leiden": "leiden names.csv --initial {out}/louvain --partitions 3 --driver-edges 0",
    "triangles": "triangles names.csv --edges --heavy-degree 5 --unweighted",
    "ties": "ties names.csv --bins 4 --points 10 --format edges --separator comma --header yes",
    "local": "local names.csv --from 007,n30 --epsilon 0.001 --sweep-by score",
    "recommend": "recommend names.csv --model {out}/bigclam --top 2",
    "evaluate": "evaluate names.csv --communities {out}/bigclam --truth {out}/louvain",
    "agm": "generate agm -n 40 -k 2 --degree 6 --config settings.toml",
    "rmat": "generate rmat --scale 5 --edge-factor 2",
    "configuration": "generate configuration numbers.txt",
}
GRAPHFRAMES_COMMANDS = {}
# Commands with rounds, to be stopped and resumed.
RESUMED = {
    "louvain": "louvain numbers.txt --driver-edges 0",
    "leiden": "leiden names.csv --driver-edges 0 --partitions 3",
    "leiden-initial": "leiden names.csv --initial parquet/louvain",
    "bigclam": "bigclam numbers.txt -k 3",
    "bigclam-auto": "bigclam names.csv --max-k 4 --k-steps 2",
    "bigclam-published": "bigclam names.csv -k 2 --init conductance --threshold density",
    "bigclam-initial": "bigclam names.csv --initial parquet/bigclam",
    "evaluate": "evaluate names.csv --communities parquet/bigclam --truth parquet/louvain",
    "local": "local names.csv --from 007 --broadcast-edges 0 --epsilon 0.001",
    "analyze": "analyze numbers.txt -k 3 --truth clubs.txt --layout pairs",
}


def write_inputs(folder):
    """Zachary's karate club, by number and by name."""
    club = nx.karate_club_graph()
    nx.write_edgelist(club, folder / "numbers.txt", data=False)
    sides = (f"{u} {int(side == 'Officer')}\n" for u, side in club.nodes(data="club"))
    (folder / "clubs.txt").write_text("".join(sides))
    with (folder / "names.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [
            (*(ODD_NAMES.get(u, f"n{u}") for u in ends), weight)
            for *ends, weight in club.edges(data="weight")
        ]
        csv.writer(file).writerows([("source", "target", "weight"), *rows])
    (folder / "settings.toml").write_text('seed = 2\n\n["generate agm"]\nmixing = 0.2\n')


def calls(spark, checkpoint):
    """What each function returns, but for the two that need GraphFrames."""
    rows = list(nx.karate_club_graph().edges(data="weight"))
    edges = spark.createDataFrame(rows, "a long, b long, w long").coalesce(1)
    sides = spark.createDataFrame([(u, u // 17) for u in range(34)], "node long, community long")
    ends = {"src": "a", "dst": "b", "weight": "w", "partitions": 1}
    model = cs.bigclam(edges, 2, initial=sides, max_rounds=3, threshold="density", **ends)
    parts = cs.louvain(edges, resolution=1.0, seed=7, checkpoint=checkpoint, **ends)
    return {
        "bigclam": model,
        "louvain": parts,
        "leiden": cs.leiden(graph=edges, initial=parts, iterations=1, **ends),
        "triangles": cs.triangles(edges, edges=True, nodes=spark.range(36), **ends),
        "ties": cs.ties(edges, bins=3, points=5, **ends),
        "local": cs.local(edges, [0, 33], epsilon=1e-3, **ends),
        "recommend": cs.recommend(edges, model, top=1, **ends),
        "evaluate": cs.evaluate(edges, sides, sides, **ends),
        "modularity": cs.modularity(edges, sides, resolution=0.5, **ends),
        "conductance": cs.conductance(edges, communities=sides, **ends),
        "generate_agm": cs.generate_agm(spark, affiliations=sides, p=0.5, seed=1),
        "generate_rmat": cs.generate_rmat(spark=spark, scale=4),
        "generate_configuration": cs.generate_configuration(edges, **ends),
    }
