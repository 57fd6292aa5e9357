"""moto's DynamoDB without the HTTP round trip, which is two thirds of a fault test's time."""

import json

from botocore import xform_name
from botocore.exceptions import ClientError
from moto.core import DEFAULT_ACCOUNT_ID
from moto.dynamodb.exceptions import DynamodbException
from moto.dynamodb.responses import DynamoHandler


def plain(value):
    return json.loads(json.dumps(value, default=lambda v: v.to_json() if hasattr(v, "to_json") else str(v)))


def call_dynamodb(operation, request, region):
    responder = DynamoHandler()
    responder.current_account, responder.region, responder.body = DEFAULT_ACCOUNT_ID, region, plain(request)
    try:
        return plain(getattr(responder, xform_name(operation))().result) or {}
    except DynamodbException as error:
        details = json.loads(error.description)
        described = {"Code": error.error_type.rpartition("#")[2], "Message": error.message}
        raise ClientError(details | {"Error": described}, operation) from None
