"""The kinds of value that a key may take, and the sections that hold keys."""

import re
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    field_validator,
)

from gbdlib.files.entries import PLACEHOLDER, Entry, entry_of


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _ungrouped(value: Any) -> Any:
    grouped = isinstance(value, str) and re.fullmatch(r"\d{1,3}([, ]\d{3})+", value)
    return re.sub(r"\D", "", value) if grouped else value


def with_point(value: Any) -> Any:
    return value.replace(",", ".") if isinstance(value, str) else value


def _two_or_more(names: list[Any]) -> list[Any]:
    if len(set(names)) < 2:
        raise ValueError("a comparison needs two or more. Name another, or remove the key.")
    return names


OneOrMore = BeforeValidator(as_list)
AnyCase = BeforeValidator(_lower)
Grouped = BeforeValidator(_ungrouped)
Text = Annotated[str, Field(min_length=1)]
Names = Annotated[list[int | str], Field(min_length=1), OneOrMore]
Several = Annotated[Names, AfterValidator(_two_or_more)]


def key(description: str, default: Any = None, **limits: Any) -> Any:
    """A description may end in " Default: ...", where the default is no plain value."""
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True
    )


def section_of(model: type[Section], name: str) -> type[Section] | None:
    """The model of a key that holds keys, or a list of entries that do."""
    kind = model.model_fields[name].annotation
    models = (each for each in (kind, *get_args(kind)) if isinstance(each, type))
    return next((each for each in models if issubclass(each, Section)), None)


class FileEntry(Section):
    file: Text = key("A path, folder or glob", ...)
    columns: dict[Text, Text] = key("For each of gbdlib's names, the file's", {})
    constants: dict[Text, Text] = key("The value of each column that the file lacks", {})
    values: dict[Text, dict[str, str]] = key("For a column, what each of its codes means", {})
    keep: dict[Text, Annotated[list[Text], Field(min_length=1), OneOrMore]] = key(
        "For a column, the values whose rows are read", {}
    )

    @field_validator("columns", "constants")
    @classmethod
    def _is_filled_in(cls, given: dict[str, str]) -> dict[str, str]:
        if blank := [name for name, value in given.items() if value == PLACEHOLDER]:
            raise ValueError(f'replace "{PLACEHOLDER}" for {", ".join(blank)}.')
        return given


class _Described(str):
    """The `file` of an entry. It is text, so that chapters can treat every input alike."""

    entry: Entry

    def __repr__(self) -> str:
        return repr(_as_given(self))


_TEXT = TypeAdapter(Text, config=Section.model_config | {"extra": None})


def _as_file(value: Any) -> str:
    if not isinstance(value, dict):
        return value if isinstance(value, _Described) else _TEXT.validate_python(value)
    given = FileEntry.model_validate({k: x for k, x in value.items() if x is not None})
    described = _Described(given.file)
    described.entry = Entry(**given.model_dump(exclude={"file"}))
    return described


def _as_given(file: str) -> Any:
    entry = entry_of(file)
    return {"file": str(file), **entry.given()} if entry else str(file)


File = Annotated[
    str,
    PlainValidator(_as_file, json_schema_input_type=Text | FileEntry),
    PlainSerializer(_as_given),
]
Paths = Annotated[list[File], Field(min_length=1), OneOrMore]
