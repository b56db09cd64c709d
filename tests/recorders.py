"""Small logs in each binary format, written as their recorders write them."""

import struct
from pathlib import Path

import numpy as np

BAG_START = 1_700_000_000 * 10**9


def write_mdf(path, *groups, version="4.10", start=None, **saving):
    """Each group is a list of asammdf signals, or that and the group's name."""
    import asammdf

    with asammdf.MDF(version=version) as file:
        if start:
            file.header.start_time = start
        for group in groups:
            signals, name = group if isinstance(group, tuple) else (group, None)
            file.append(signals, **({"acq_name": name} if name else {}))
        Path(file.save(path, overwrite=True, **saving)).replace(path)
    return str(path)


def write_bag(path, kind, messages):
    """`messages` takes the types by name, and gives (topic, seconds, message) in order."""
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_HUMBLE)
    if kind == "ros1":
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
    else:
        plugin = rosbag2.StoragePlugin[kind.upper()]
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        serialize = store.serialize_cdr
    types = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    with writer:
        connections = {}
        for topic, seconds, message in messages(types):
            name = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            stamp = BAG_START + round(seconds * 1e9)
            writer.write(connections[topic], stamp, serialize(message, name))
    return str(path)


def ulog_message(kind, payload):
    return struct.pack("<HB", len(payload), ord(kind)) + payload


def ulog(topics):
    """From {(name, instance): (microseconds, {field: values})}. Every field is a float."""
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    for name, fields in {name: fields for (name, _), (_, fields) in topics.items()}.items():
        members = "".join(f"float {field};" for field in fields)
        parts.append(ulog_message("F", f"{name}:uint64_t timestamp;{members}".encode()))
    for number, (name, instance) in enumerate(topics):
        parts.append(ulog_message("A", struct.pack("<BH", instance, number) + name.encode()))
    for number, (stamps, fields) in enumerate(topics.values()):
        for stamp, *values in zip(stamps, *fields.values(), strict=True):
            row = struct.pack(f"<HQ{len(values)}f", number, stamp, *values)
            parts.append(ulog_message("D", row))
    return b"".join(parts)


def write_modelica(path, variables, constants, samples, transposed=True):
    """`variables` has a name, a description, a matrix and a signed column for each."""
    import scipy.io

    def letters(texts):
        width = max(map(len, texts))
        return np.array([list(text.ljust(width)) for text in texts])

    names, descriptions, matrices, columns = zip(*variables, strict=True)
    stored = {
        "name": letters(names),
        "description": letters(descriptions),
        "dataInfo": np.array([matrices, columns, columns, columns], np.int32).T,
        "data_1": np.array(constants, float),
        "data_2": np.array(samples, float),
    }
    kind = letters(["Atrajectory", "1.1", " ", "binTrans" if transposed else "binNormal"])
    stored = {name: matrix.T.copy() if transposed else matrix for name, matrix in stored.items()}
    scipy.io.savemat(path, {"Aclass": kind, **stored}, format="4")
    return str(path)
