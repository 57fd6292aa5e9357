"""Checks the JSON part of a submission, in either dialect, and makes the draft task that it describes."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from wholesale import clock
from wholesale.documents import Document, validate
from wholesale.errors import Fault, Problem, Refusal, collecting, shown
from wholesale.files.layout import TableType
from wholesale.files.unpacking import MAX_BYTES
from wholesale.messages import message
from wholesale.operators.store import Operator
from wholesale.tasks.names import clean_name
from wholesale.tasks.task import Task

V1_TYPE = "UpdateTableTask"
V2_TYPE = "UpdateTableTaskV2"


class Open(Document):
    """A document that ignores unknown fields.

    Subtypes bring fields of their own, and generated clients send the server's fields as null.
    """

    model_config = ConfigDict(extra="ignore")


class UpdateTableTaskCreate(Open):
    class_name: Literal["UpdateTableTask"] = Field(alias="@type")
    base_type: Literal["UpdateTableTask"] | None = Field(None, alias="@baseType")
    table_type: TableType


class TaskOwner(Open):
    referred_type: Literal["Organization"] = Field(alias="@referredType")
    id: str | int | None = None
    name: str | None = None
    role: Literal["owner"]


class UpdateTableTaskV2Create(Open):
    class_name: Annotated[str, Field(min_length=1, max_length=50)] = Field(alias="@type")
    base_type: Literal["UpdateTableTask", "UpdateTableTaskV2"] | None = Field(None, alias="@baseType")
    table_type: Literal["subjectEquipmentData"]
    related_party: Annotated[list[TaskOwner], Field(min_length=1)]

    @model_validator(mode="after")
    def _in_the_family(self) -> Self:
        if self.class_name == V2_TYPE and self.base_type == V2_TYPE:
            raise ValueError(
                message(
                    "With @type {v2_type}, set @baseType to {v1_type} or leave it out",
                    v2_type=V2_TYPE,
                    v1_type=V1_TYPE,
                )
            )
        if self.class_name == V1_TYPE or (self.class_name != V2_TYPE and self.base_type == V1_TYPE):
            raise ValueError(
                message(
                    "Set @type to {v2_type}, or to a subtype whose @baseType is {v2_type}", v2_type=V2_TYPE
                )
            )
        return self


class UploadFile(Open):
    file_name: str
    size: Annotated[int, Field(ge=1, le=MAX_BYTES, description="The bytes that will be PUT.")]
    sha256: Annotated[
        str | None,
        Field(
            pattern="^[0-9a-f]{64}$",
            description="Lets an Idempotency-Key tell files of one name and size apart.",
        ),
    ] = None
    charset: Annotated[
        str | None, Field(description="Needed only for a file in neither Unicode nor Polish.")
    ] = None


def draft_task(document: dict[str, Any], dialect: str, caller: Operator, key_id: str) -> Task:
    faults = _party_faults(document, caller) if dialect == "v2" else []
    if document.get("dryRun"):  # Ignoring it would apply a file that was meant to be tried.
        faults.append(Fault(Problem.BAD_VALUE, message("dryRun belongs in the URL: add ?dryRun=true.")))
    with collecting(faults):
        given = {name: value for name, value in document.items() if value is not None}
        metadata = (
            validate(UpdateTableTaskCreate, given)
            if dialect == "v1"
            else validate(UpdateTableTaskV2Create, given)
        )
    if faults:
        raise Refusal.of(faults)
    now = clock.now()
    return Task(
        operator=caller.id,
        operator_name=caller.name,
        dialect="v1" if dialect == "v1" else "v2",
        class_name=metadata.class_name,
        base_type=metadata.base_type or (V1_TYPE if metadata.class_name in (V1_TYPE, V2_TYPE) else V2_TYPE),
        table_type=metadata.table_type,
        file_name=clean_name(None, metadata.table_type),
        key_id=key_id,
        created_at=now,
        updated_at=now,
        moved_at=now,
    )


def _party_faults(document: dict[str, Any], caller: Operator) -> list[Fault]:
    parties, faults = document.get("relatedParty"), []
    for party in parties if isinstance(parties, list) else []:
        named, name = (party.get("id"), party.get("name")) if isinstance(party, dict) else (None, None)
        if isinstance(named, str | int) and str(named).strip() != caller.id:
            faults.append(
                Fault(
                    Problem.FORBIDDEN,
                    message("relatedParty names another operator; your id is {id}.", id=caller.id),
                )
            )
        elif isinstance(name, str) and name.strip() != caller.name.strip():
            faults.append(
                Fault(
                    Problem.BAD_VALUE,
                    message("relatedParty.name should be {name}, or left out.", name=shown(caller.name)),
                )
            )
    return faults
