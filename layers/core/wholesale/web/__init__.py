"""The HTTP code that the API and the portal share: requests, replies, multipart bodies and paging."""
