# Read by `make test-deploy`. Each skipped check has its reason.
framework: [cloudformation]
skip-download: true
quiet: true
compact: true
skip-check:
  # S3 access logs: objects are reached only by the stack's roles and by links that the API logs issuing.
  # A provider that audits reads turns on CloudTrail data events.
  - CKV_AWS_18
  # Encrypted topic: only the alarm topic is not. It carries no customer data, and CloudWatch cannot
  # publish to a topic under the AWS managed key.
  - CKV_AWS_26
  # Encrypted queues: all use SQS-managed encryption, which this check does not recognise.
  - CKV_AWS_27
  # X-Ray: a trace would end at the gateway, as work goes on through S3 and streams. Logs carry task ids.
  - CKV_AWS_73
  # Gateway access logs: they need a role set once for the whole account and region, which two stacks
  # would fight over. The api function logs every request.
  - CKV_AWS_76
  # Reserved concurrency: it throttles queue consumers into their dead-letter queues, and fails on a new
  # account's quota. Each event source has MaximumConcurrency, and the stage is throttled.
  - CKV_AWS_115
  # Function dead-letter queues: they serve asynchronous calls only. Each queue has its own, the streams
  # have a bucket, and the sweeper runs again in a minute.
  - CKV_AWS_116
  # VPC: the functions reach only AWS APIs and public endpoints. A NAT gateway would be billed while idle.
  - CKV_AWS_117
  # Customer managed keys for tables, logs and environments: all are encrypted at rest under keys that AWS
  # holds, and neither logs nor environments hold a secret.
  - CKV_AWS_119
  - CKV_AWS_158
  - CKV_AWS_173
  # Gateway caching: every answer is one operator's own, and must be current.
  - CKV_AWS_120
