// Usage: node submit.mjs FILE, with WHOLESALE_URL and WHOLESALE_API_KEY set. Prints the accepted task.
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { basename } from "node:path";

const path = process.argv[2];
const metadata = {
  "@type": "UpdateTableTaskV2",
  tableType: "subjectEquipmentData",
  relatedParty: [{ "@referredType": "Organization", role: "owner" }],
};
const body = new FormData();
body.append("metadata", JSON.stringify(metadata));
body.append("file", new Blob([await readFile(path)]), basename(path));

const reply = await fetch(`${process.env.WHOLESALE_URL}/batchManagement/v1/updateTableTask`, {
  method: "POST",
  headers: { Authorization: `Bearer ${process.env.WHOLESALE_API_KEY}`, "Idempotency-Key": randomUUID() },
  body,
});
console.log(await reply.text());
process.exitCode = reply.ok ? 0 : 1;
