import numpy as np
import opshift
import pytest

LINES = {
    "numbers": "{},{},{!r}\n",
    "names": "n{},n{},{!r}\n",
    "matrix market": "{} {} {!r}\n",
}


@pytest.mark.parametrize("kind, count", [(kind, 10**6) for kind in LINES] + [("numbers", 10**7)])
def test_reading(kind, count, benchmark, figure, tmp_path):
    rng, path, nodes = np.random.default_rng(0), tmp_path / "edges", count // 4
    with open(path, "w") as file:
        if kind == "matrix market":
            file.write(f"%%MatrixMarket matrix coordinate real general\n{nodes} {nodes} {count}\n")
        for _ in range(count // 10**5):
            columns = *(rng.integers(1, nodes, (2, 10**5)).tolist()), rng.random(10**5).tolist()
            file.writelines(map(LINES[kind].format, *columns))
    read = opshift.io.read_matrix if kind == "matrix market" else opshift.io.read_graph
    benchmark.pedantic(read, [path], rounds=3 if count == 10**6 else 1)
    figure("read", f"{count:,} edges, {kind}", f"{benchmark.stats['min']:.1f} s")
