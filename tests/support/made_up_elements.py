"""Element lines of satellites that do not exist. Their epoch is 2026-05-30T00:00:00Z."""

import json


def signed(line):
    body = line[:68]
    return body + str(sum(int(char) if char.isdigit() else char == "-" for char in body) % 10)


def lines(
    number="90001", inclination=53.0, eccentricity=0.0001, turns=15.05, drag=" 10000-3", day=150.0, anomaly=10
):
    first = f"1 {number}U 26001A   26{day:012.8f}  .00001000  00000+0 {drag} 0  999"
    shape = f"{round(eccentricity * 1e7):07d} 270.0000 {anomaly:8.4f}"
    return [signed(first), signed(f"2 {number} {inclination:8.4f}  40.0000 {shape} {turns:11.8f}  100")]


def text(*sets):
    return "".join(f"SAT {one[0][2:7]}\n{one[0]}\n{one[1]}\n" for one in sets)


def omm(number=90001, **changes):
    """The elements of `lines()` by OMM key, with an epoch of 08:48:19.938816 that day. None removes a key."""
    fields = {
        "OBJECT_NAME": f"SAT {number}",
        "EPOCH": "2026-05-30T08:48:19.938816",
        "MEAN_MOTION": "15.05",
        "ECCENTRICITY": ".0001",
        "INCLINATION": "53.0000",
        "RA_OF_ASC_NODE": "40.0000",
        "ARG_OF_PERICENTER": "270.0000",
        "MEAN_ANOMALY": "10.0000",
        "EPHEMERIS_TYPE": "0",
        "NORAD_CAT_ID": str(number),
        "BSTAR": ".1E-3",
        "MEAN_MOTION_DOT": ".1E-4",
    }
    return {key: value for key, value in (fields | changes).items() if value is not None}


def as_csv(records, separator=","):
    rows = [records[0], *(record.values() for record in records)]
    return "".join(separator.join(row) + "\n" for row in rows)


def as_json(records):
    return json.dumps(records, indent=1)


def as_kvn(records):
    records = [{"CCSDS_OMM_VERS": "2.0"} | record for record in records]
    return "".join(f"{key} = {value}\n" for record in records for key, value in record.items())


def as_xml(records):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in record.items()) for record in records)
    messages = "".join(f"<omm><body><segment>{body}</segment></body></omm>\n" for body in bodies)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{messages}</ndm>\n'


OMM_WRITERS = {"csv": as_csv, "json": as_json, "kvn": as_kvn, "xml": as_xml}
