"""The settings that the template passes to the functions as environment variables."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


Names = Annotated[tuple[str, ...], BeforeValidator(split_names)]


class Settings(BaseModel):
    model_config = ConfigDict(alias_generator=str.upper, frozen=True)

    products_table: str
    links_table: str
    tasks_table: str
    operators_table: str
    parked_table: str
    journal_table: str
    search_table: str
    files_bucket: str
    stream_failures_bucket: str
    intake_queue: str
    chunk_queue: str
    retry_queue: str
    export_queue: str
    task_lane_queue: str
    product_lane_queue: str
    task_events_queue: str
    product_events_queue: str
    events_topic: str

    addable_characteristics: Names
    protected_characteristics: Names
    editable_characteristics: Names
    searchable_characteristics: Names
    priority_agreement: str
    retention_days: int
    journal_days: int
    sync_expected_hours: Annotated[int | None, BeforeValidator(lambda text: text or None)] = None
    allow_private_endpoints: bool
    portal: bool
