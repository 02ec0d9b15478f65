"""Layouts from MATLAB and NumPy: structs, cells, HDF5, objects, and which way the antennas run."""

import functools
import pickle
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from fastfaa import Adam, Beam, Problem, design, read_layout

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.usefixtures("here")
POINTS = np.array([[0, 0.5], [1.25, -2], [3, 4.125], [7, 8]])
X, Y = POINTS.T
METRE = 299_792_458


def cells(*values, shape=(1, -1)):
    array = np.empty(len(values), object)
    for k, value in enumerate(values):
        array[k] = value
    return array.reshape(shape)


def structs(**fields):
    """A struct array, from a list for each field."""
    array = np.empty((1, len(next(iter(fields.values())))), [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cells(*values)
    return array


def _store(group, name, value):
    """As MATLAB does under -v7.3: transposed, with the cells in a group of their own."""

    def references(values):
        store = group.file.require_group("#refs#")
        found = np.empty(values.shape, h5py.ref_dtype)
        for index, cell in np.ndenumerate(values):
            found[index] = _store(store, str(len(store)), cell).ref
        return found.T

    array = np.atleast_2d(value)
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _store(node, field, item)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
    elif array.dtype.names:
        node, kind = group.create_group(name), "struct"
        for field in array.dtype.names:
            node[field] = references(array[field])
    elif array.dtype == object:
        node, kind = group.create_dataset(name, data=references(array)), "cell"
    else:
        if np.iscomplexobj(array):
            array = array.view([("real", "f8"), ("imag", "f8")])
        node, kind = group.create_dataset(name, data=array.T, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def save_hdf5(variables, change=lambda file: None):
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
        change(file)
    with Path("t.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return "t.mat"


def save_v7(variables, compressed=True):
    savemat("t.mat", variables, do_compression=compressed)
    return "t.mat"


@pytest.fixture(params=["v6", "v7", "v7.3"])
def save(request):
    plain = functools.partial(save_v7, compressed=False)
    return {"v6": plain, "v7": save_v7, "v7.3": save_hdf5}[request.param]


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"P": POINTS.T, "note": "text", "N": 4, "E": np.ones(1)}, {}),
        ({"P": X + 1j * Y}, {}),
        ({"s": {"pos": np.c_[POINTS, np.ones(4)].T, "w": np.ones(4)}}, {}),
        ({"s": {"array": {"x": X, "y": Y}, "f": 3.5}, "w": np.ones(4)}, {}),
        ({"s": {"P": POINTS}}, {}),
        ({"s": {"pos": POINTS}, "t": {"pos": 2 * POINTS}}, {"variable": "s.pos"}),
        ({"s": {"x": X, "y": Y}, "pos": 2 * POINTS}, {"variable": "s"}),
        ({"s": structs(pos=[2 * POINTS, POINTS])}, {"variable": "s(2).pos"}),
        ({"el": structs(x=X, y=Y, name="abcd")}, {}),
        ({"el": structs(position=np.c_[POINTS, np.zeros(4)][:, :, None])}, {}),
        ({"el": cells(*({"x": x, "y": y} for x, y in POINTS))}, {}),
        ({"c": cells(*POINTS.ravel(), shape=(4, 2))}, {}),
        ({"c": cells(*POINTS)}, {}),
        ({"c": cells(X, Y)}, {}),
        ({"c": cells("name", POINTS)}, {}),
        ({"c": cells(POINTS, 2 * POINTS)}, {"variable": "c{1}"}),
        ({"s": {"pos": 100 * POINTS, "unit": "cm"}}, {"frequency": METRE}),
        ({"layout_cm": {"x": 100 * X, "y": 100 * Y}}, {"frequency": METRE}),
        ({"east": X, "north": Y, "up": 0 * X}, {"frequency": METRE}),
        ({"x": X, "y": Y, "h": X, "Z": 1j * np.eye(4)}, {}),
    ],
)
def test_structs_and_cells_in_every_format(save, variables, options):
    assert read_layout(save(variables), **options) == pytest.approx(POINTS)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"s": {"pos": POINTS}, "t": {"pos": POINTS}}, r"each of \['s', 't'\]; say which"),
        ({"x": X, "y": Y, "height": [0, 6, 0, 3]}, "from one level"),
        ({"pos": POINTS, "height": [0, 6, 0, 3]}, "from one level"),
        ({"pos": np.c_[np.zeros(4), POINTS].T}, "y-z plane"),
        ({"c": cells("x", 1.0, "y", 2.0)}, "no array of numbers"),
    ],
)
def test_what_is_unclear_or_not_flat_is_refused(save, variables, message):
    with pytest.raises(ValueError, match=message):
        read_layout(save(variables))


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 0.5], [0, 0]],
        [[0, 0.5], [0.2, 0.3], [0, 0]],
        [[0, 0.2, 0], [0.5, 0.3, 0]],
        [[0, 0.5, 0], [1, 2, 0], [0, 0, 0]],
    ],
)
def test_a_small_matrix_is_refused_until_its_way_is_given(save, matrix):
    array = np.array(matrix)
    for value in (array, {"pos": array}, array.astype(object)):
        path = save({"pos": value})
        with pytest.raises(ValueError, match=r"ambiguous.*give antennas_in as 'rows' or 'columns'"):
            read_layout(path)
        assert np.array_equal(read_layout(path, antennas_in="rows"), array[:, :2])
        assert np.array_equal(read_layout(path, antennas_in="columns"), array.T[:, :2])


@pytest.mark.parametrize(
    ("value", "points"),
    [
        (np.array([[0, 0.5], [0.5, 0]]), [[0, 0.5], [0.5, 0]]),
        (np.array([[0, 0.5], [0, 0], [0, 0]]), [[0, 0], [0.5, 0]]),
        (np.array([[1, 2, 0], [3, 5, 0], [7, 4, 0]]), [[1, 2], [3, 5], [7, 4]]),
        (structs(pos=[[0, 0.5], [0, 0]]), [[0, 0.5], [0, 0]]),
    ],
)
def test_a_small_matrix_with_one_meaning_is_read(save, value, points):
    assert read_layout(save({"P": value})).tolist() == points


def test_no_small_layout_is_ever_read_the_wrong_way_round():
    random = np.random.default_rng(0)
    read = 0
    for _ in range(150):
        places = random.choice(16, random.integers(2, 4), replace=False)
        points = 0.5 * np.c_[places // 4, places % 4]
        array = np.c_[points, np.full(len(points), 0.5 * random.integers(2))]
        array = array[:, : random.integers(2, 4)]
        path = save_v7({"pos": array.T if random.integers(2) else array})
        try:
            found = read_layout(path)
        except (ValueError, UserWarning) as doubt:
            assert "antennas_in" in str(doubt)  # noqa: PT017
        else:
            assert np.array_equal(found, points)
            read += 1
    assert read > 20


@pytest.mark.parametrize("count", [1, 2, 3])
def test_our_own_exports_need_no_keyword(count):
    start = np.array([[0, 0.5], [0.2, 0.3], [0, 0]])[:count]
    problem = Problem([Beam(45, 20)], n_antennas=count, aperture=1)
    design(problem, Adam(0), start=start, backend="numpy").to_mat("t.mat", METRE)
    for options in ({}, {"variable": "start_m", "frequency": METRE}):
        assert read_layout("t.mat", **options) == pytest.approx(start)


def test_a_small_numpy_array_has_rows_with_a_warning():
    array = np.array([[0, 0.5], [0.2, 0.3], [0, 0]])
    np.save("t.npy", array)
    with pytest.warns(UserWarning, match="an antenna in each row; give antennas_in"):
        assert np.array_equal(read_layout("t.npy"), array)
    assert np.array_equal(read_layout("t.npy", antennas_in="rows"), array)
    assert np.array_equal(read_layout("t.npy", antennas_in="columns"), array.T[:, :2])
    np.save("t.npy", POINTS)
    with pytest.raises(ValueError, match="its columns cannot be antennas"):
        read_layout("t.npy", antennas_in="columns")


def test_a_variable_too_large_is_left_unread_and_never_replaced_by_another(save, monkeypatch):
    monkeypatch.setattr("fastfaa._io.readers.layout.mat._MOST_UNPACKED", 10**6)
    large = np.zeros((2, 100_000))
    assert np.array_equal(read_layout(save({"a": {"b": large}, "pos": POINTS})), POINTS)
    with pytest.raises(ValueError, match="pos is too large"):
        read_layout(save({"pos": large, "other": POINTS}))


def test_a_cell_array_that_states_a_vast_shape_gets_no_memory():
    data = Path(save_v7({"s": {"c": cells(*range(7))}}, compressed=False)).read_bytes()
    Path("t.mat").write_bytes(data.replace(struct.pack("ii", 1, 7), struct.pack("ii", 99, 2**30)))
    with pytest.raises(ValueError, match="s is too large"):
        read_layout("t.mat")


def test_numbers_of_an_unknown_type_never_reach_scipy():
    data = Path(save_v7({"pos": POINTS}, compressed=False)).read_bytes()
    Path("t.mat").write_bytes(data.replace(struct.pack("ii", 9, 64), struct.pack("ii", 8, 64)))
    with pytest.raises(ValueError, match="unknown type"):
        read_layout("t.mat")


def link(file):
    file["pos"] = h5py.ExternalLink("other.h5", "pos")


def external(file):
    file.create_dataset("pos", (2, 4), "f8", external=[("other.bin", 0, 64)])


def virtual(file):
    layout = h5py.VirtualLayout((2, 4), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "pos", (2, 4))
    file.create_virtual_dataset("pos", layout)


def vast(file):
    file.create_dataset("pos", (2, 10**10), "f8", compression="gzip")


def swollen(file):
    dataset = file.create_dataset("pos", (2, 4), "f8", compression="gzip", chunks=(2, 4))
    dataset.id.write_direct_chunk((0, 0), zlib.compress(bytes(10**6)))


def circle(file):
    group = file.create_group("pos")
    group["again"] = group


def table(file):
    file["pos"] = np.ones((6, 1), "u4")
    file["pos"].attrs["MATLAB_object_decode"] = 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (link, "is a link"),
        (external, "stored in another file"),
        (virtual, "stored in another file"),
        (vast, "too large"),
        (swollen, "larger than it states"),
        (circle, "too large"),
        (table, "a MATLAB object, such as a table"),
    ],
)
def test_hdf5_is_read_within_the_file_and_the_limits(change, message):
    with pytest.raises(ValueError, match=message):
        read_layout(save_hdf5({}, change))


def test_the_missing_extra_is_named_with_another_way_out(monkeypatch):
    path = save_hdf5({"pos": POINTS})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"'hdf5' extra.*-v7"):
        read_layout(path)


def test_a_file_that_is_cut_short_is_refused(save):
    data = Path(save({"s": {"pos": POINTS}})).read_bytes()
    for size in (0, 100, 140, len(data) // 2, len(data) - 20):
        Path("t.mat").write_bytes(data[:size])
        with pytest.raises(ValueError, match=r"damaged|no array"):
            read_layout("t.mat")


@pytest.mark.parametrize(
    "array",
    [
        POINTS.astype(object),
        np.asfortranarray(POINTS.astype(object)),
        POINTS.T.astype(object),
        (X + 1j * Y).astype(object),
        cells(*POINTS.astype("f4").ravel(), shape=(4, 2)),
        cells(*POINTS.astype(">f8"), shape=-1),
        cells(*POINTS.tolist(), shape=(-1, 1)),
        cells(*map(tuple, POINTS), shape=-1),
        cells(np.asfortranarray(POINTS), shape=()),
        np.rec.fromarrays([list("abcd"), Y, X], names="name,y,x"),
    ],
)
def test_numpy_arrays_of_objects_or_fields(array):
    np.save("t.npy", array)
    assert np.array_equal(read_layout("t.npy"), POINTS)


@pytest.mark.parametrize("protocol", [2, 3, 4])
def test_the_pickles_of_other_numpy_versions(protocol):
    array = cells(*POINTS, shape=-1)
    with Path("t.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, np.lib.format.header_data_from_array_1_0(array)
        )
        pickle.dump(array, stream, protocol)
    assert np.array_equal(read_layout("t.npy"), POINTS)


class MakesAFolder:
    def __reduce__(self):
        return Path.mkdir, (Path("ran"),)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([MakesAFolder(), 1], "never unpickled"),
        (["a", 1], "no number"),
        ([[1, 2], [3]], "different lengths"),
        ([[[np.zeros(999)] * 999] * 999] * 999, "too many"),
    ],
)
def test_other_objects_are_refused_and_never_run(entries, message):
    np.save("t.npy", cells(*entries))
    with pytest.raises(ValueError, match=message):
        read_layout("t.npy")
    assert not Path("ran").exists()
