"""Tables of elements under the user's own headers."""

import io

import openpyxl
import pytest

from benchmarks.references import public_cases
from scenarios.errors import InputError
from scenarios.loading import examine, load

HEADER = "name,from_node,to_node,length_m,diameter_m,loss_w_mk\n"
CLEAN = HEADER + "P1,A,B,1200.5,0.3,0.4\nP2,B,C,800,0.125,0.3\n"


@pytest.fixture
def with_pipes(tmp_path):
    def loading(content, **keys):
        (tmp_path / "pipes.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return load(
            {
                "start": "2024-01-01T00:00Z",
                "boilers": {"boiler": {"node": "A", "q_max_mw": 5}},
                "consumers": {"school": {"node": "C", "q_mw": 1}},
                "heat": {"pipes": {"file": tmp_path / "pipes.csv", **keys}},
            }
        )

    return loading


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (CLEAN.replace(",", ";").replace(".", ",").encode("utf-16"), {}),
        ("Pipes of the town\n\n" + CLEAN + "Total,,,2000.5\n", {}),
        (
            "ID,From Node,To Node,Length [km],Diameter (mm),Loss [W/(m·K)],Owner\n"
            "P1,A,B,1.2005,300,0.4,x\nP2,B,C,0.8,125,0.3,y",
            {},
        ),
        (
            "Nr;Von;Nach;Länge;DN;Status\n;;;km;;\nP1;A;B;1,2005;300;an\nP2;B;C;0,8;125;an\nP3;C;D;1;9;aus",
            {
                "columns": {"name": "Nr", "from_node": "von", "to_node": "nach"}
                | {"length_m": "Länge", "diameter_m": "DN"},
                "units": {"diameter_m": "mm"},
                "where": {"Status": "an"},
                "defaults": {"loss_w_mk": 0.4},
                "P2": {"loss_w_mk": 0.3},
            },
        ),
        (
            HEADER.replace("diameter_m", "diameter_mm")
            + ",,,m,mm,W/mK\nP1,A,B,1200.5,300,0.4\nP2,B,C,800,125,0.3",
            {},
        ),
        (CLEAN.replace("0.4", "") + "P3,C,D,1,1,1", {"defaults": {"loss_w_mk": 0.4}, "P3": None}),
    ],
)
def test_variants_read_as_the_clean_table(with_pipes, content, keys):
    pipes = with_pipes(content, **keys).heat.pipes
    assert pipes == with_pipes(CLEAN).heat.pipes
    assert (pipes["P1"].length_m, pipes["P2"].diameter_m) == (1200.5, 0.125)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (CLEAN.replace("length_m", "length"), {}, "columns: {length_m: length}"),
        (CLEAN.replace("800", "-800"), {}, "pipes.csv:3: heat.pipes.P2.length_m: must be greater"),
        (CLEAN.replace("800", "n/a"), {}, "pipes.csv:3: 'n/a' in 'length_m' is not a number"),
        (CLEAN.replace("1200.5,0.3,0.4", "n/a,n/a,n/a"), {}, "pipes.csv:2: 'n/a'"),
        (CLEAN.replace("P2", "P1"), {}, ":3: the name 'P1' is given twice, here and on line 2"),
        (CLEAN.replace("0.125", "125"), {}, ":3: heat.pipes.P2.diameter_m: .*mm or m"),
        (CLEAN.replace("length_m", "L [kW]"), {"columns": {"length_m": "L"}}, "does not fit"),
        (CLEAN, {"columns": {"lenght_m": "x"}}, "Did you mean 'length_m'"),
        (CLEAN, {"columns": {"Start": "from_node"}}, "The key comes first"),
        (CLEAN, {"colums": {"length_m": "x"}}, "Did you mean 'columns'"),
        (CLEAN, {"where": {"name": "Q*"}}, "no row has"),
        (CLEAN.replace("P1", "Труба").encode("cp1251"), {}, "Set `encoding`"),
    ],
)
def test_faults_are_named(with_pipes, content, keys, message):
    with pytest.raises(InputError, match=message):
        with_pipes(content, **keys)


def test_a_column_that_may_be_meant_is_not_passed_over_in_silence(with_pipes):
    scenario = with_pipes(CLEAN.replace("_mk\n", "_mk,Roughness\n"))
    assert "'Roughness' is not used. If it holds roughness_mm" in scenario.notes[0]


def test_a_name_in_a_workbook_is_the_same_however_its_accents_are_coded(with_pipes):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in CLEAN.replace("P1,A,B", "P1,A,Su\u0308d").replace(",B,", ",Süd,").splitlines():
        book.active.append(line.split(","))
    book.save(saved)
    assert with_pipes(saved.getvalue()).names("heat_node") == ["A", "C", "Süd"]


def test_a_region_in_a_cell(tmp_path):
    (tmp_path / "chps.csv").write_text(
        'name;node;bus;region\nK;N1;B6;"[{p_mw: 1, q_mw: 2}, {p_mw: 90, q_mw: 150}]"\n'
    )
    chps = load({"extends": "small", "chps": str(tmp_path / "chps.csv")}).chps
    assert (list(chps), chps["K"].q_max_mw) == (["K"], 150)


@pytest.mark.parametrize(
    ("case", "nodes", "length_m", "demand_mw"),
    [("destest", 25, 408, 0.309556), ("barry_island", 32, 4303.3, 2.164), ("city", 69, 45158.9, 0)],
)
def test_public_networks_load_from_their_own_tables(shared_data, case, nodes, length_m, demand_mw):
    findings = examine(getattr(public_cases, case)(shared_data))
    assert (findings.errors, findings.shortfalls, findings.notes) == ([], [], [])
    scenario = findings.scenario
    assert len(scenario.names("heat_node")) == nodes
    assert sum(pipe.length_m for pipe in scenario.heat.pipes.values()) == pytest.approx(
        length_m, abs=1
    )
    assert sum(item.q_mw for item in scenario.consumers.values()) == pytest.approx(
        demand_mw, rel=1e-5
    )
