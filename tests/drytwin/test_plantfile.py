import pytest

from drivers.errors import InputError
from drytwin.plantfile import load_plant
from drytwin.shipped import shipped
from tests.support import PEEK, drytwin

ROD = PEEK.replace("body:", "title: Стержень в воде\nbody:")


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", name="rod.yaml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return load_plant(tmp_path / name)

    return load


@pytest.mark.parametrize("name", shipped("plants"))
def test_init_writes_a_copy_that_loads_anywhere_and_never_overwrites(tmp_path, name):
    from drytwin.commands.init import init

    init(name, tmp_path / "mine.yaml")
    assert load_plant(tmp_path / "mine.yaml").model_dump() == load_plant(name).model_dump()
    with pytest.raises(InputError, match="exists already"):
        init(name, tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ROD, "utf-8-sig"),
        (ROD, "utf-16"),
        (ROD, "cp1251"),
        (ROD.replace("\n", "\r\n"), "utf-8"),
        (ROD.replace("\n", "\r"), "utf-8"),
        (ROD.replace("\n  ", "\n\xa0\xa0"), "utf-8"),
        (f"---\n{ROD}...\n", "utf-8"),
        (ROD.replace("0.01285", "1285e-5").replace("500", "0500").replace("1300", "'1300'"), "utf-8"),
        (ROD.replace("\n", "\t\n").replace(": cyl", ":\tcyl"), "utf-8"),
        (ROD + "devices:\nactuators:\n", "utf-8"),
    ],
)
def test_a_file_as_people_save_it_is_the_same_plant(load, text, encoding):
    assert load(text, encoding).model_dump() == load(ROD).model_dump()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("thickness_m", "thicknes_m", ["line 6", "body.layers.0.thicknes_m", "Did you mean 'thickness_m'"]),
        ("surface:", "surfce:", ["line 9", "Did you mean 'surface'"]),
        ("0.01285", "-0.01", ["line 6", "thickness_m", "greater than"]),
        ("0.01285", "0,01285", ["line 6", "with a point"]),
        ("0.25}", "0,25}", ["line 7", "decimal comma"]),
        ("0.25}", ".nan}", ["line 7", "conductivity_w_m_k"]),
        ("0.25}", "true}", ["line 7", "conductivity_w_m_k"]),
        ("temperature_c: 20", "temperature_c: -300", ["line 8", "-273.15"]),
        ("cylinder", "cilinder", ["line 4", "Did you mean 'cylinder'"]),
        ("  shape", "\tshape", ["line 4", "tabs"]),
        ("  shape: cylinder\n", "", ["`shape` is missing"]),
        ("signals:", "name: again\nsignals:", ["line 10", "twice"]),
        ("peek-rod", "../rod", ["line 1", "folder"]),
        ("core_temperature", "core_temprature", ["line 12", "Did you mean 'core_temperature'"]),
        ("{column: 3}", "{column: 3, unit: m/s}", ["line 11", "cannot be converted to degC"]),
        ("{column: 3}", "{device: oven, register: 1}", ["line 11", "no device 'oven'"]),
        (
            "{density_kg_m3: 1300, heat_capacity_j_kg_k: 1100, conductivity_w_m_k: 0.25}",
            "soybeen",
            ["Did you mean 'soybean'"],
        ),
        ("signals:", "constants: {diffusivity: {factor: 2}}\nsignals:", ["line 10", "no such constant"]),
        ("signals:", "constants: {conductivity: {offset: 2}}\nsignals:", ["takes `factor`"]),
        ("signals:", "control: {limits: {core: {max: 3}}}\nsignals:", ["line 10", "no such estimate"]),
        ("signals:", "version: 2\nsignals:", ["line 10", "version"]),
        ("name: peek-rod", "extends: rod.yaml", ["circle"]),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(load, old, new, words):
    with pytest.raises(InputError) as caught:
        load(ROD.replace(old, new))
    assert all(word in str(caught.value) for word in ["rod.yaml", *words]), caught.value


@pytest.mark.parametrize(
    "text",
    [
        "",
        "- a list",
        "a: " + "[" * 100_000,
        "# padding\n" * 30_000,
        "a0: &a0 [x, x, x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)),
        "a: &a [*a]",
        "\0\1\2\3" * 100,
    ],
    ids=["empty", "list", "deep", "large", "aliases", "loop", "binary"],
)
def test_what_is_no_plant_file_or_past_a_limit_is_refused(load, text):
    with pytest.raises(InputError, match=r"rod\.yaml"):
        load(text)


def test_extends_merges_and_null_removes(load):
    plant = load(
        "extends: soy-micronizer\nname: line-2\nbelt: {length_m: 4}\nsignals: {feed_temperature: null}\nmqtt: null"
    )
    assert (plant.name, plant.belt.length_m, plant.belt.zones, plant.mqtt) == ("line-2", 4, 3, None)
    assert "feed_temperature" not in plant.signals


def test_a_user_adds_a_product_with_a_file_beside_the_plant(load, tmp_path):
    (tmp_path / "lupin.yaml").write_text("extends: soybean\nname: lupin\nconductivity_w_m_k: 0.2")
    plant = load("extends: soy-micronizer\nbody: {layers: [{thickness_m: 0.003, material: lupin.yaml}]}")
    assert (plant.body.material.name, plant.body.material.conductivity_w_m_k, plant.body.material.density_kg_m3) == (
        "lupin",
        0.2,
        780,
    )
    (tmp_path / "lupin.yaml").write_text("extends: soybean\n\nconductivty_w_m_k: 0.2")
    with pytest.raises(InputError, match=r"lupin\.yaml, line 3.*Did you mean 'conductivity_w_m_k'"):
        load_plant(tmp_path / "rod.yaml")


def test_paths_start_from_the_file_that_names_them(load, tmp_path):
    assert load(ROD + "screen: {accounts: people.yaml}").screen.accounts == tmp_path / "people.yaml"


def test_the_command_exits_2_with_one_message(tmp_path):
    (tmp_path / "rod.yaml").write_text(ROD.replace("surface:", "surfce:"), "utf-8")
    result = drytwin("run", tmp_path / "rod.yaml", cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
