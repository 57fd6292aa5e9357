#!/bin/sh
# Usage: submit.sh FILE, with WHOLESALE_URL and WHOLESALE_API_KEY set. Prints the accepted task.
curl --silent --show-error --fail-with-body \
  -H "Authorization: Bearer $WHOLESALE_API_KEY" \
  -F 'metadata={"@type":"UpdateTableTaskV2","tableType":"subjectEquipmentData","relatedParty":[{"@referredType":"Organization","role":"owner"}]}' \
  -F "file=@$1" \
  "$WHOLESALE_URL/batchManagement/v1/updateTableTask"
