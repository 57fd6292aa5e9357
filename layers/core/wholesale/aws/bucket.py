"""An S3 bucket. Large objects travel through temporary files, never through memory."""

import shutil
from tempfile import TemporaryFile
from typing import IO, Any

from botocore.exceptions import ClientError

from wholesale.aws.clients import client, error_code
from wholesale.stored import FORMAT, check_format


class NoSuchObject(Exception):
    pass


class Bucket:
    def __init__(self, name: str) -> None:
        self.name = name

    def put(self, key: str, body: bytes | IO[bytes], **headers: str) -> None:
        if not isinstance(body, bytes):
            body.seek(0)
        client("s3").put_object(
            Bucket=self.name, Key=key, Body=body, Metadata={"format": str(FORMAT)}, **headers
        )

    def exists(self, key: str) -> bool:
        try:
            self._ask("head_object", key)
        except NoSuchObject:
            return False
        return True

    def stored_at(self, key: str) -> int | None:
        """The second in which the object was stored, or None if there is none."""
        try:
            return int(self._ask("head_object", key)["LastModified"].timestamp())
        except NoSuchObject:
            return None

    def metadata(self, key: str) -> dict[str, str]:
        return dict(self._ask("head_object", key)["Metadata"])

    def read(self, key: str) -> bytes:
        """Reads a whole object into memory, so use it only for small ones."""
        return bytes(self._ask("get_object", key)["Body"].read())

    def read_range(self, key: str, start: int, length: int) -> bytes:
        return bytes(self._ask("get_object", key, Range=f"bytes={start}-{start + length - 1}")["Body"].read())

    def download(self, key: str) -> IO[bytes]:
        """Copies an object to a temporary file, which is deleted when it is closed."""
        body, file = self._ask("get_object", key)["Body"], TemporaryFile()  # noqa: SIM115
        shutil.copyfileobj(body, file, 1024 * 1024)
        file.seek(0)
        return file

    def delete(self, key: str) -> None:
        client("s3").delete_object(Bucket=self.name, Key=key)

    def presign(self, operation: str, key: str, seconds: int, **signed: Any) -> str:
        params = {"Bucket": self.name, "Key": key, **signed}
        return str(client("s3").generate_presigned_url(operation, Params=params, ExpiresIn=seconds))

    def address(self, prefix: str) -> str:
        """Returns the start that all presigned links under this prefix share."""
        return self.presign("get_object", prefix, 1).partition("?")[0]

    def _ask(self, operation: str, key: str, **options: str) -> Any:
        try:
            reply = getattr(client("s3"), operation)(Bucket=self.name, Key=key, **options)
        except ClientError as error:
            # S3 says 404 only to a role that may list the bucket; to others it says 403.
            if error_code(error) in ("NoSuchKey", "404"):
                raise NoSuchObject(key) from None
            raise
        check_format(reply.get("Metadata", {}))
        return reply
