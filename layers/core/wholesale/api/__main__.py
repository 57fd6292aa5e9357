"""Prints the OpenAPI document."""

import json

from wholesale.api.openapi import document
from wholesale.api.routes.registry import ROUTES

print(json.dumps(document(ROUTES), indent=1, ensure_ascii=False))
