"""A set-up on sample or simulated data, packed into the text of a link."""

import base64
import zlib

from pydantic import ValidationError

from engine.errors import InputError
from fitapp.files.project import Project, first_fault, setup_fault
from fitapp.setups import Setup, Source
from fitapp.table import Table
from fitapp.tables.sources import table_of

PARAMETER = "link"
VERSION = "1"
MAX_LINK_LENGTH = 6000  # proxies commonly refuse an address of over 8,000 characters
MAX_UNPACKED_BYTES = 200_000


def pack_link(setup: Setup) -> str:
    """The value of the address's `link` parameter. Check the table with `require_linkable` first."""
    text = setup.model_dump_json(exclude_defaults=True).encode()
    if len(text) <= MAX_UNPACKED_BYTES:
        packed = VERSION + "." + base64.urlsafe_b64encode(zlib.compress(text, 9)).decode().rstrip("=")
        if len(packed) <= MAX_LINK_LENGTH:
            return packed
    raise InputError("This set-up is too large for a link. Save it as a project and share the file.")


def require_linkable(table: Table, source: Source) -> None:
    """The table is compared too, because a project file may name a sample and hold other numbers."""
    if not (source.reproducible and table.frame.equals(table_of(source).frame)):
        raise InputError(
            "A link can name a sample or a simulation, but it cannot carry your own or edited data. "
            "Save a project and share the file."
        )


def unpack_link(packed: str) -> Project:
    version, _, body = packed.partition(".")
    if len(packed) > MAX_LINK_LENGTH:
        raise _damaged("it is too long")
    if version != VERSION:
        if body and version.isascii() and version.isdigit() and len(version) < 4 and int(version) > 1:
            raise InputError("This link was made by a newer fitapp. Update fitapp to open it.")
        raise _damaged("its beginning is missing")
    unpacker = zlib.decompressobj()
    try:
        # Mail programs leave a sentence's closing punctuation on a link.
        compressed = base64.urlsafe_b64decode(body.rstrip(".,;:!?)>] ") + "==")
        text = unpacker.decompress(compressed, MAX_UNPACKED_BYTES + 1)
    except (ValueError, zlib.error):
        raise _damaged("part of it is missing or changed") from None
    if len(text) > MAX_UNPACKED_BYTES:
        raise _damaged("it holds too much")
    if not unpacker.eof:
        raise _damaged("part of it is missing or changed")
    try:
        setup = Setup.model_validate_json(text)
        table = table_of(setup.source)
    except ValidationError as error:
        raise _damaged(first_fault(error)) from None
    except InputError as error:
        raise InputError(f"This link's data cannot be made. {error}") from None
    if fault := setup_fault(table, setup):
        raise _damaged(fault)
    return Project(table, setup)


def _damaged(fault: str) -> InputError:
    return InputError(f"This link is damaged ({fault}). Ask for it again, and copy all of it.")
