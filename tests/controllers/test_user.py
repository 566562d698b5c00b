import subprocess
import sys

import cloudpickle
import pytest

import controllers
import twin
from controllers.plugins.user import describe, resolve

MINE = """
from dataclasses import dataclass
import twin

@dataclass
class Gains:
    factor: float = 2.0

class Mine(twin.Controller):
    def plan(self, measurements, forecast):
        return Gains().factor

class Idle(twin.Controller):
    pass
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "broken.py").write_text("\nimport no_such_library\n")
    return tmp_path


@pytest.mark.parametrize("spec", ["controllers.py:Mine", "controllers:Mine", "their_tools.dh:Mine"])
def test_a_file_or_module_loads_without_hiding_our_package(folder, spec):
    (folder / "controllers.py").write_text(MINE)
    (folder / "their_tools").mkdir()
    (folder / "their_tools" / "__init__.py").touch()
    (folder / "their_tools" / "dh.py").write_text(MINE)
    controller = resolve(spec).build("a system")
    assert (controller.system, controller.plan(None, None)) == ("a system", 2.0)
    assert sys.modules["controllers"] is controllers


def test_a_class_a_factory_and_an_instance_all_serve():
    mine = resolve("mine.py:Mine").source
    instance = mine("its own")
    assert resolve(mine).build("given").system == "given"
    assert resolve(lambda system: mine(system)).build("given").system == "given"
    assert resolve(instance).build("given") is instance


def test_a_recipe_works_where_its_files_are_missing(folder):
    (folder / "their_gains.py").write_text("FACTOR = 3\ndef factor(): return FACTOR")
    code = MINE.replace("Gains().factor", "their_gains.factor()")
    (folder / "mine.py").write_text(f"import their_gains\n{code}")
    shipped = cloudpickle.dumps(resolve("mine.py:Mine"))
    for file in folder.glob("*.py"):
        file.unlink()
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer).build(0).plan(0, 0))"
    assert subprocess.check_output([sys.executable, "-c", worker], input=shipped).strip() == b"3"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("gdb", "did you mean gbd"),
        ("mine.py", "add the name of its class"),
        ("absent.py:Mine", "no such controller file"),
        ("absent:Mine", "No module named 'absent'"),
        ("mine.py:Yours", "has no Yours; its controllers are: Mine"),
        ("mine.py:Idle", "give it the method plan"),
        ("broken.py:Mine", r"no_such_library.*broken.py, line 2"),
        (42, "is no controller"),
    ],
)
def test_what_is_no_controller_is_explained(spec, message):
    with pytest.raises(twin.InputError, match=message):
        resolve(spec)


@pytest.mark.parametrize("shipped", [False, True])
def test_an_error_deep_in_a_library_is_placed_in_the_users_code(folder, shipped):
    lookup = '__import__("pandas").Series({"wind": 1})["sun"]'
    (folder / "mine.py").write_text(MINE.replace("Gains().factor", lookup))
    recipe = resolve("mine.py:Mine")
    recipe = cloudpickle.loads(cloudpickle.dumps(recipe)) if shipped else recipe
    with pytest.raises(KeyError) as caught:
        recipe.build(None).plan(None, None)
    assert describe(caught.value).endswith(("mine.py, line 11)", "(in plan, line 11)"))


def test_a_module_that_hides_our_package_is_named(folder):
    (folder / "controllers.py").touch()
    (folder / "script.py").write_text("import twin\ntwin.run('small')")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert "controllers.py hides twin's own package `controllers`. Rename yours" in done.stderr
