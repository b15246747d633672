"""Recordings written byte by byte, and text files saved again as other programs save them."""

import re
import struct

import numpy as np

from stresswave.cli.main import main


def command(capsys, *args):
    """Run a command in this process. Returns its exit code, standard output and standard error."""
    code = main([str(arg) for arg in args])
    return code, *capsys.readouterr()


def write_rows(path, header, columns, delimiter=","):
    rows = (
        delimiter.join(v if isinstance(v, str) else f"{v:.15g}" for v in row)
        for row in zip(*columns, strict=True)
    )
    path.write_text("".join(f"{line}\n" for line in [*([header] if header else []), *rows]))
    return path


def edf_bytes(signals, *, record_s=1, variant="", onsets=None, notes=None, claimed=None):
    """`signals` are (label, unit, samples in a record, integers); a step of those is 0.1 of the unit."""
    n_records = len(signals[0][3]) // signals[0][2]
    fields = [(label, unit, n) for label, unit, n, _ in signals]
    if variant:
        fields.append(("EDF Annotations", "", 60))
    fixed = [
        ("0", 8),
        ("X", 80),
        ("X", 80),
        ("01.02.2410.00.00", 16),
        (256 * (len(fields) + 1), 8),
        (variant, 44),
    ]
    fixed += [(n_records if claimed is None else claimed, 8), (record_s, 8), (len(fields), 4)]
    each = [
        (0, 16),
        ("", 80),
        (1, 8),
        ("-3276.8", 8),
        ("3276.7", 8),
        ("-32768", 8),
        ("32767", 8),
        ("", 80),
        (2, 8),
    ]
    for value, width in [*each, ("", 32)]:
        fixed += [(field[value] if isinstance(value, int) else value, width) for field in fields]
    parts = [
        (value if isinstance(value, bytes) else str(value).encode()).ljust(width) for value, width in fixed
    ]
    for record in range(n_records):
        parts += [
            np.asarray(values[record * n : (record + 1) * n], "<i2").tobytes() for _, _, n, values in signals
        ]
        if variant:
            onset = onsets[record] if onsets else record * record_s
            parts.append(f"+{onset}\x14\x14\0{(notes or {}).get(record, '')}".encode().ljust(120, b"\0"))
    return b"".join(parts)


def gui_bdf_bytes(digital, sfreq=250, *, reverses_bits=False, stamps=None, n_motion=0):
    """Integers (n_inputs, n_times) under the header that DataWriterBDF.pde writes. Four are a Ganglion.

    The last `n_motion` rows are the accelerometer's.
    """
    n_inputs, n_records = len(digital), digital.shape[1] // sfreq
    last_range = 15686 if n_inputs == 4 else 187500
    fixed = [("X X X X", 80), ("X X X X X", 80), ("01.02.2410.00.00", 16), (256 * (n_inputs + 2), 8)]
    fixed += [("24BIT", 44), (n_records, 8), (1, 8), (n_inputs + 1, 4)]
    fixed += [*((f"EEG {n + 1}", 16) for n in range(n_inputs)), ("BDF Annotations", 16)]
    fixed += [("AgAgCl electrode", 80)] * (n_inputs - n_motion) + [("MEMS", 80)] * n_motion + [("", 80)]
    for each, last, width in [
        *(("uV", "", 8), (-187500, -last_range, 8), (187500, last_range, 8)),
        *((-8388608, -8388608, 8), (8388607, 8388607, 8), ("", "", 80), (sfreq, 20, 8), ("", "", 32)),
    ]:
        fixed += [(each, width)] * n_inputs + [(last, width)]
    parts = [b"\xffBIOSEMI", *(str(value).encode().ljust(width) for value, width in fixed)]
    table = bytes(int(f"{byte:08b}"[::-1], 2) if reverses_bits else byte for byte in range(256))
    for record in range(n_records):
        values = np.ascontiguousarray(digital[:, record * sfreq : (record + 1) * sfreq], "<i4")
        parts.append(values.view(np.uint8).reshape(-1, 4)[:, :3].tobytes().translate(table))
        parts.append(f"+{stamps[record] if stamps else record}\x14\x14".encode().ljust(60, b"\0"))
    return b"".join(parts)


def xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, kind, sfreq, labels, stamps, rows, *, offset_s=0.0, unit="microvolts", n_chunk=500):
    """One stream's chunks. A stamp of None is left for the reader to deduce."""
    is_text = isinstance(rows[0][0], str)
    described = "".join(f"<channel><label>{name}</label><unit>{unit}</unit></channel>" for name in labels)
    xml = (
        f"<info><name>s{number}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><channel_format>{'string' if is_text else 'float32'}"
        f"</channel_format><desc><channels>{described}</channels></desc></info>"
    )
    own = struct.pack("<I", number)
    samples = [
        (b"\0" if stamp is None else struct.pack("<Bd", 8, stamp))
        + (bytes([1, len(row[0])]) + row[0].encode() if is_text else np.asarray(row, "<f4").tobytes())
        for stamp, row in zip(stamps, rows, strict=True)
    ]
    chunks = [xdf_chunk(2, own + xml.encode()), xdf_chunk(4, own + struct.pack("<dd", 0, offset_s))]
    for start in range(0, len(samples), n_chunk):
        part = samples[start : start + n_chunk]
        chunks.append(xdf_chunk(3, own + struct.pack("<BI", 4, len(part)) + b"".join(part)))
    return b"".join(chunks)


def _european(text, delimiter=";"):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", delimiter))


def _header(change):
    def changed(text):
        header, _, rest = text.partition("\n")
        return f"{change(header)}\n{rest}".encode()

    return changed


def _quoted(text, decimal="."):
    lines = (",".join(f'"{cell}"' for cell in line.split(",")) for line in text.splitlines())
    return re.sub(r"(?<=\d)\.(?=\d)", decimal, "\n".join(lines) + "\n").encode()


# Each takes the text of a comma-separated table with a header.
RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: _european(text).encode("cp1252"),
    "tabs and decimal commas": lambda text: _european(text, "\t").encode(),
    "a sep= line": lambda text: f"sep=;\n{_european(text)}".encode(),
    "quoted": _quoted,
    "quoted decimal commas": lambda text: _quoted(text, ","),
    "upper-case header": _header(lambda header: header.upper().replace("\u039c", "µ")),
    "lower-case header": _header(str.lower),
    "stray spaces": lambda text: text.replace(",", " , ").replace("\n", "\u00a0\n").encode(),
    "empty rows": lambda text: f"\n{text}".replace("\n", "\n\n,,,\n", 4).encode() + b"\n,,\n\n",
    "a title": lambda text: f"Study 7: spring, 2024\nExported on,2024-05-01\n\n{text}".encode(),
    "a padded title": lambda text: _european(f"Study 7,,,,\n,,,,\n{text}").encode(),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "the header again": lambda text: (text + text.partition("\n")[0] + "\n").encode(),
}
