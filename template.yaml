AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Wholesale Inventory - bulk updates, product lookups and notifications for fibre wholesalers

# Any name that is set starts with the stack's, so any number of stacks fit in one account.
# Never change the logical id of a table, a bucket or a queue: CloudFormation would start an empty one.

Parameters:
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
    Description: To change it, give sam build the same value with --parameter-overrides.
  AddableCharacteristics:
    Type: String
    Default: modelCode,serialNumber,macAddress
    Description: Characteristics that operators may add to a product, separated by commas.
  ProtectedCharacteristics:
    Type: String
    Default: linkId,technology,areaType,serviceOption,classOfService
    Description: Characteristics that operators may not change, separated by commas. linkId is always one.
  EditableCharacteristics:
    Type: String
    Default: ""
    Description: Optional. The only characteristics that operators may change, separated by commas.
  SearchableCharacteristics:
    Type: String
    Default: serialNumber,macAddress
    Description: What products can be found by, beside linkId. After a change, run wholesale provider reindex.
  PriorityAgreement:
    Type: String
    Default: Nowe procesy FTTH
    MinLength: 1
    MaxLength: 60
    Description: The agreement that a priority link must be in.
  RetentionDays:
    Type: Number
    Default: 90
    MinValue: 2
    Description: How long input files and reports are kept, and so how long a task or a run can be undone.
  JournalDays:
    Type: Number
    Default: 400
    MinValue: 35
    Description: How long changes are kept for history, the event feed and replay.
  SyncExpectedHours:
    Type: String
    Default: ""
    AllowedPattern: ([1-9][0-9]{0,3})?
    ConstraintDescription: must be empty, or a whole number of hours.
    Description: Optional. Raise an alarm when no sync run has been applied for this many hours.
  LogRetentionDays:
    Type: Number
    Default: 90
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731]
  WorkerConcurrency:
    Type: Number
    Default: 6
    MinValue: 2
    MaxValue: 1000
    Description: Chunks applied at once. docs/performance.md says how fast each is.
  ProductsWarmThroughput:
    Type: String
    Default: ""
    AllowedPattern: (1[2-9][0-9]{3}|[2-9][0-9]{4}|[1-9][0-9]{5,6})?
    ConstraintDescription: must be empty, or a whole number from 12000 up.
    Description: Optional. Writes and reads a second that the products table and its search index are made ready for. Billed once; it cannot be lowered.
  NotifierConcurrency:
    Type: Number
    Default: 50
    MinValue: 2
    MaxValue: 1000
    Description: Lanes of product events delivered at once, over all operators. An operator has eight.
  RequestsPerSecond:
    Type: Number
    Default: 200
    MinValue: 1
    Description: The API's rate and burst limit, over all callers.
  AllowPrivateEndpoints:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Let notificationUrl be plain HTTP or a private address.
  Portal:
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
    Description: Serve the pages for browsers at /portal.
  AlarmEmail:
    Type: String
    Default: ""
    Description: Optional. An address to subscribe to the alarm topic.
  DomainName:
    Type: String
    Default: ""
    Description: Optional. A custom domain; setting it closes the default endpoint.
  CertificateArn:
    Type: String
    Default: ""
    Description: With DomainName. Its ACM certificate, in this region.
  TruststoreUri:
    Type: String
    Default: ""
    AllowedPattern: (s3://.+)?
    Description: Optional, with DomainName. A PEM file in S3 of the CAs for mutual TLS.
  TruststoreVersion:
    Type: String
    Default: ""
    Description: With TruststoreUri. The file's S3 version. The gateway reads the file again only when this changes.
  OwnershipVerificationCertificateArn:
    Type: String
    Default: ""
    Description: With TruststoreUri, if CertificateArn is imported or private. A public ACM certificate for the domain.

Rules:
  DomainNeedsCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs CertificateArn.
  MutualTlsNeedsDomain:
    RuleCondition: !Not [!Equals [!Ref TruststoreUri, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref DomainName, ""]]
        AssertDescription: TruststoreUri needs DomainName.

Conditions:
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasPortal: !Equals [!Ref Portal, "true"]
  HasTruststore: !Not [!Equals [!Ref TruststoreUri, ""]]
  HasTruststoreVersion: !Not [!Equals [!Ref TruststoreVersion, ""]]
  HasOwnershipCertificate: !Not [!Equals [!Ref OwnershipVerificationCertificateArn, ""]]
  HasWarmThroughput: !Not [!Equals [!Ref ProductsWarmThroughput, ""]]

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler
    Architectures: [!Ref Architecture]
    Layers: [!Ref CoreLayer]
    Environment:
      Variables:
        PRODUCTS_TABLE: !Ref ProductsTable
        LINKS_TABLE: !Ref LinksTable
        TASKS_TABLE: !Ref TasksTable
        OPERATORS_TABLE: !Ref OperatorsTable
        PARKED_TABLE: !Ref ParkedTable
        JOURNAL_TABLE: !Ref JournalTable
        SEARCH_TABLE: !Ref SearchTable
        FILES_BUCKET: !Ref FilesBucket
        STREAM_FAILURES_BUCKET: !Ref StreamFailuresBucket
        INTAKE_QUEUE: !Ref IntakeQueue
        CHUNK_QUEUE: !Ref ChunkQueue
        RETRY_QUEUE: !Ref RetryQueue
        EXPORT_QUEUE: !Ref ExportQueue
        TASK_LANE_QUEUE: !Ref TaskLaneQueue
        PRODUCT_LANE_QUEUE: !Ref ProductLaneQueue
        TASK_EVENTS_QUEUE: !Ref TaskEventsQueue
        PRODUCT_EVENTS_QUEUE: !Ref ProductEventsQueue
        EVENTS_TOPIC: !Ref EventsTopic
        ADDABLE_CHARACTERISTICS: !Ref AddableCharacteristics
        PROTECTED_CHARACTERISTICS: !Ref ProtectedCharacteristics
        EDITABLE_CHARACTERISTICS: !Ref EditableCharacteristics
        SEARCHABLE_CHARACTERISTICS: !Ref SearchableCharacteristics
        PRIORITY_AGREEMENT: !Ref PriorityAgreement
        RETENTION_DAYS: !Ref RetentionDays
        JOURNAL_DAYS: !Ref JournalDays
        SYNC_EXPECTED_HOURS: !Ref SyncExpectedHours
        ALLOW_PRIVATE_ENDPOINTS: !Ref AllowPrivateEndpoints
        PORTAL: !Ref Portal
        POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName
        AWS_MAX_ATTEMPTS: "6"

Resources:
  # ---------------------------------------------------------------- Data

  ProductsTable:  # One item a product.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: id, AttributeType: S}
        - {AttributeName: owner, AttributeType: S}
        - {AttributeName: listing, AttributeType: S}
      KeySchema:
        - {AttributeName: id, KeyType: HASH}
      GlobalSecondaryIndexes:
        - IndexName: by-owner
          KeySchema:
            - {AttributeName: owner, KeyType: HASH}
            - {AttributeName: listing, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
      StreamSpecification: {StreamViewType: NEW_AND_OLD_IMAGES}
      WarmThroughput: !If  # A task reads each product that it writes.
        - HasWarmThroughput
        - {WriteUnitsPerSecond: !Ref ProductsWarmThroughput, ReadUnitsPerSecond: !Ref ProductsWarmThroughput}
        - !Ref AWS::NoValue

  LinksTable:  # Link id to products, and each operator's current priority set.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: id, AttributeType: S}
      KeySchema:
        - {AttributeName: id, KeyType: HASH}

  TasksTable:  # Tasks, their counter, leases and idempotency keys.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      StreamSpecification: {StreamViewType: NEW_AND_OLD_IMAGES}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}

  OperatorsTable:  # Operators, keys and the portal's sessions.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}

  ParkedTable:  # Events that failed, and each lane's place in the journal.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: due, AttributeType: N}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: by-due
          KeySchema:
            - {AttributeName: pk, KeyType: HASH}
            - {AttributeName: due, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}

  JournalTable:  # The numbers of the journal's segments, and which seconds they cover.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}

  SearchTable:  # From a searchable value to the products that have it.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      WarmThroughput: !If  # Or a fast task's events would wait for its pointers.
        - HasWarmThroughput
        - {WriteUnitsPerSecond: !Ref ProductsWarmThroughput}
        - !Ref AWS::NoValue

  FilesBucket:  # Inputs, chunks, reports, priority sets and the journal.
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    DependsOn: IntakeQueuePolicy
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      VersioningConfiguration: {Status: Enabled}
      LifecycleConfiguration:
        Rules:
          - {Id: inputs, Status: Enabled, Prefix: input/, ExpirationInDays: !Ref RetentionDays}
          - {Id: reports, Status: Enabled, Prefix: report/, ExpirationInDays: !Ref RetentionDays}
          - {Id: journal, Status: Enabled, Prefix: journal/, ExpirationInDays: !Ref JournalDays}
          - {Id: work, Status: Enabled, Prefix: work/, ExpirationInDays: 15}
          - Id: leftovers
            Status: Enabled
            ExpiredObjectDeleteMarker: true
            NoncurrentVersionExpiration: {NoncurrentDays: 7}
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}
      CorsConfiguration: !If  # For the portal's direct uploads. It grants nothing: a link's signature does.
        - HasPortal
        - CorsRules:
            - AllowedMethods: [PUT]
              AllowedHeaders: [if-none-match]
              AllowedOrigins:  # Naming the API would be circular.
                - !If [HasDomain, !Sub "https://${DomainName}", !Sub "https://*.execute-api.${AWS::Region}.${AWS::URLSuffix}"]
        - !Ref AWS::NoValue
      NotificationConfiguration:
        QueueConfigurations:
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt IntakeQueue.Arn
            Filter: {S3Key: {Rules: [{Name: prefix, Value: input/}]}}

  FilesBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref FilesBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt FilesBucket.Arn, !Sub "${FilesBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  StreamFailuresBucket:  # Stream records that could not be published, until they are redriven.
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      VersioningConfiguration: {Status: Enabled}
      LifecycleConfiguration:
        Rules:
          - Id: leftovers
            Status: Enabled
            ExpiredObjectDeleteMarker: true
            NoncurrentVersionExpiration: {NoncurrentDays: 7}
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}

  StreamFailuresBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref StreamFailuresBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt StreamFailuresBucket.Arn, !Sub "${StreamFailuresBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  # ---------------------------------------------------------------- Queues and the topic
  # A visibility time-out outlasts its function's time-out, and so the lease that a dead invocation leaves.

  IntakeQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 960
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IntakeDeadLetters.Arn, maxReceiveCount: 25}

  IntakeDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  ChunkQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ChunkDeadLetters.Arn, maxReceiveCount: 25}

  ChunkDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  ExportQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 960
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ExportDeadLetters.Arn, maxReceiveCount: 25}

  ExportDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  RetryQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 150
      RedrivePolicy: {deadLetterTargetArn: !GetAtt RetryDeadLetters.Arn, maxReceiveCount: 25}

  RetryDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  TaskLaneQueue:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      DeduplicationScope: messageGroup
      FifoThroughputLimit: perMessageGroupId
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt TaskLaneDeadLetters.Arn, maxReceiveCount: 25}

  TaskLaneDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  ProductLaneQueue:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      DeduplicationScope: messageGroup
      FifoThroughputLimit: perMessageGroupId
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ProductLaneDeadLetters.Arn, maxReceiveCount: 25}

  ProductLaneDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  # The first release queued each event by itself. Nothing new is sent here, and lanes wait until these are empty.
  TaskEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      DeduplicationScope: messageGroup
      FifoThroughputLimit: perMessageGroupId
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 180
      # A dead letter lets later events of its resource pass, so an event gets two days of tries.
      RedrivePolicy: {deadLetterTargetArn: !GetAtt TaskEventsDeadLetters.Arn, maxReceiveCount: 1000}

  TaskEventsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  ProductEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      DeduplicationScope: messageGroup
      FifoThroughputLimit: perMessageGroupId
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ProductEventsDeadLetters.Arn, maxReceiveCount: 1000}

  ProductEventsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  IntakeQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref IntakeQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: s3.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt IntakeQueue.Arn
            # Naming the bucket would be circular. A stray message only makes the processor look at a task.
            Condition: {StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}}
          - Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false", aws:PrincipalIsAWSService: "false"}}

  EventQueuesPolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues:
        - !Ref TaskLaneQueue
        - !Ref TaskLaneDeadLetters
        - !Ref ProductLaneQueue
        - !Ref ProductLaneDeadLetters
        - !Ref TaskEventsQueue
        - !Ref TaskEventsDeadLetters
        - !Ref ProductEventsQueue
        - !Ref ProductEventsDeadLetters
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: sns.amazonaws.com}
            Action: sqs:SendMessage
            Resource: "*"
            Condition: {ArnEquals: {aws:SourceArn: !Ref EventsTopic}}
          - Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false", aws:PrincipalIsAWSService: "false"}}

  OtherQueuesPolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues:
        - !Ref IntakeDeadLetters
        - !Ref ChunkQueue
        - !Ref ChunkDeadLetters
        - !Ref ExportQueue
        - !Ref ExportDeadLetters
        - !Ref RetryQueue
        - !Ref RetryDeadLetters
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false", aws:PrincipalIsAWSService: "false"}}

  EventsTopic:
    Type: AWS::SNS::Topic
    Properties:
      # CloudFormation does not end a topic name of its own making with .fifo.
      TopicName: !Sub ${AWS::StackName}-events.fifo
      FifoTopic: true
      FifoThroughputScope: MessageGroup
      KmsMasterKeyId: alias/aws/sns

  TaskLaneSubscription:
    Type: AWS::SNS::Subscription
    DependsOn: EventQueuesPolicy
    Properties:
      TopicArn: !Ref EventsTopic
      Protocol: sqs
      Endpoint: !GetAtt TaskLaneQueue.Arn
      RawMessageDelivery: true
      FilterPolicy: {kind: [task-lane]}
      RedrivePolicy: {deadLetterTargetArn: !GetAtt TaskLaneDeadLetters.Arn}

  ProductLaneSubscription:
    Type: AWS::SNS::Subscription
    DependsOn: EventQueuesPolicy
    Properties:
      TopicArn: !Ref EventsTopic
      Protocol: sqs
      Endpoint: !GetAtt ProductLaneQueue.Arn
      RawMessageDelivery: true
      FilterPolicy: {kind: [product-lane]}
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ProductLaneDeadLetters.Arn}

  TaskEventsSubscription:
    Type: AWS::SNS::Subscription
    DependsOn: EventQueuesPolicy
    Properties:
      TopicArn: !Ref EventsTopic
      Protocol: sqs
      Endpoint: !GetAtt TaskEventsQueue.Arn
      RawMessageDelivery: true
      FilterPolicy: {kind: [task]}
      RedrivePolicy: {deadLetterTargetArn: !GetAtt TaskEventsDeadLetters.Arn}

  ProductEventsSubscription:
    Type: AWS::SNS::Subscription
    DependsOn: EventQueuesPolicy
    Properties:
      TopicArn: !Ref EventsTopic
      Protocol: sqs
      Endpoint: !GetAtt ProductEventsQueue.Arn
      RawMessageDelivery: true
      FilterPolicy: {kind: [product]}
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ProductEventsDeadLetters.Arn}

  # ---------------------------------------------------------------- API

  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: live
      AlwaysDeploy: true  # Or setting DomainName on a later deploy would leave the default endpoint open.
      OpenApiVersion: "3.0.1"  # Without it SAM adds a second stage, which has no throttling.
      EndpointConfiguration: {Type: REGIONAL}
      DisableExecuteApiEndpoint: !If [HasDomain, true, false]
      BinaryMediaTypes: ["*/*"]  # Anything less corrupts mutlipart/mixed, and files that are not UTF-8.
      MethodSettings:
        - ResourcePath: /*
          HttpMethod: "*"
          ThrottlingRateLimit: !Ref RequestsPerSecond
          ThrottlingBurstLimit: !Ref RequestsPerSecond
      # The function routes, and checks the keys. The methods are spelt out as MiniStack does not import ANY,
      # and are not the function's Events as `sam deploy --guided` would stop to question each of them.
      DefinitionBody:
        openapi: "3.0.1"
        info: {title: !Ref AWS::StackName, version: "1"}
        paths:
          /:
            get:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
          /portal:  # With no portal, the api function says that nothing is here.
            get:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub
                  - arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${Function}/invocations
                  - Function: !If [HasPortal, !GetAtt PortalFunction.Arn, !GetAtt ApiFunction.Arn]
            post:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub
                  - arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${Function}/invocations
                  - Function: !If [HasPortal, !GetAtt PortalFunction.Arn, !GetAtt ApiFunction.Arn]
          /portal/{page+}:
            get:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub
                  - arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${Function}/invocations
                  - Function: !If [HasPortal, !GetAtt PortalFunction.Arn, !GetAtt ApiFunction.Arn]
            post:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub
                  - arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${Function}/invocations
                  - Function: !If [HasPortal, !GetAtt PortalFunction.Arn, !GetAtt ApiFunction.Arn]
          /{proxy+}:
            get:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
            post:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
            put:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
            delete:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
            patch:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
            head:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
            options:
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations
      GatewayResponses:  # Polish letters are escaped, as CloudFormation can mangle what is not ASCII.
        DEFAULT_4XX:
          ResponseTemplates:
            application/json: '{"code":22,"reason":"Nieprawid\u0142owa posta\u0107 komunikatu HTTP","message":"The gateway refused the request ($context.error.responseType)."}'
        MISSING_AUTHENTICATION_TOKEN:
          StatusCode: 404
          ResponseTemplates:
            application/json: '{"code":60,"reason":"Nie znaleziono zasobu","message":"Nothing is at this path; /docs lists the routes."}'
        ACCESS_DENIED:
          StatusCode: 403
          ResponseTemplates:
            application/json: '{"code":50,"reason":"Dost\u0119p zabroniony","message":"The gateway denied access."}'
        THROTTLED:
          StatusCode: 429
          ResponseTemplates:
            application/json: '{"code":1,"reason":"Zbyt wiele \u017c\u0105da\u0144","message":"Too many requests; slow down and try again."}'
        DEFAULT_5XX:
          ResponseTemplates:
            application/json: '{"code":1,"reason":"B\u0142\u0105d wewn\u0119trzny","message":"The request failed on our side. Try again; an Idempotency-Key makes that safe for a task."}'

  Domain:
    Type: AWS::ApiGateway::DomainName
    Condition: HasDomain
    Properties:
      DomainName: !Ref DomainName
      RegionalCertificateArn: !Ref CertificateArn
      EndpointConfiguration: {Types: [REGIONAL]}
      SecurityPolicy: TLS_1_2
      MutualTlsAuthentication: !If
        - HasTruststore
        - TruststoreUri: !Ref TruststoreUri
          TruststoreVersion: !If [HasTruststoreVersion, !Ref TruststoreVersion, !Ref AWS::NoValue]
        - !Ref AWS::NoValue
      OwnershipVerificationCertificateArn: !If
        - HasOwnershipCertificate
        - !Ref OwnershipVerificationCertificateArn
        - !Ref AWS::NoValue

  DomainMapping:
    Type: AWS::ApiGateway::BasePathMapping
    Condition: HasDomain
    Properties:
      DomainName: !Ref Domain
      RestApiId: !Ref Api
      Stage: !Ref Api.Stage

  # ---------------------------------------------------------------- Functions
  # Roles are written out: those that SAM makes can read every queue and stream in the account.
  # Each role names a resource once, in this order: its logs, the tables, the buckets, the queues, the topic.

  CoreLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: python3.13
      BuildArchitecture: !Ref Architecture
    Properties:
      LayerName: !Sub ${AWS::StackName}-core
      ContentUri: layers/core
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [!Ref Architecture]
      RetentionPolicy: Delete

  ApiFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/api
      MemorySize: 1769  # One whole vCPU.
      Timeout: 29
      Environment: {Variables: {AWS_MAX_ATTEMPTS: "3"}}  # The gateway waits 29 s.
      Role: !GetAtt ApiRole.Arn
      LoggingConfig: {LogGroup: !Ref ApiLogs}

  ApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ApiFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  ApiLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  ApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt ApiLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !GetAtt ProductsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !Sub "${ProductsTable.Arn}/index/*"
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:UpdateItem]
                Resource: !GetAtt LinksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query, dynamodb:UpdateItem]
                Resource: !GetAtt ParkedTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query]
                Resource: !GetAtt JournalTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !GetAtt SearchTable.Arn
              - Effect: Allow  # It reads only to tell whether a file has come.
                Action: [s3:PutObject, s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/input/*"
              - Effect: Allow
                Action: [s3:PutObject]
                Resource: !Sub "${FilesBucket.Arn}/report/*/made/*"
              - Effect: Allow
                Action: [s3:GetObject]
                Resource:
                  - !Sub "${FilesBucket.Arn}/report/*"
                  - !Sub "${FilesBucket.Arn}/priority/*"
                  - !Sub "${FilesBucket.Arn}/journal/*"
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: [!GetAtt IntakeQueue.Arn, !GetAtt ExportQueue.Arn, !GetAtt RetryQueue.Arn]
              - Effect: Allow
                Action: [sns:Publish]
                Resource: !Ref EventsTopic

  PortalFunction:
    Type: AWS::Serverless::Function
    Condition: HasPortal
    Properties:
      CodeUri: functions/portal
      MemorySize: 1769  # One whole vCPU.
      Timeout: 29
      Environment: {Variables: {AWS_MAX_ATTEMPTS: "3"}}  # The gateway waits 29 s.
      Role: !GetAtt PortalRole.Arn
      LoggingConfig: {LogGroup: !Ref PortalLogs}

  PortalPermission:
    Type: AWS::Lambda::Permission
    Condition: HasPortal
    Properties:
      FunctionName: !Ref PortalFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  PortalLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasPortal
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  PortalRole:  # Unlike the api function's, it cannot write a product or a link.
    Type: AWS::IAM::Role
    Condition: HasPortal
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt PortalLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !GetAtt ProductsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !Sub "${ProductsTable.Arn}/index/*"
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !GetAtt LinksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query, dynamodb:UpdateItem]
                Resource: !GetAtt ParkedTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query]
                Resource: !GetAtt JournalTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !GetAtt SearchTable.Arn
              - Effect: Allow  # It reads only to tell whether a file has come.
                Action: [s3:PutObject, s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/input/*"
              - Effect: Allow
                Action: [s3:PutObject]
                Resource: !Sub "${FilesBucket.Arn}/report/*/made/*"
              - Effect: Allow
                Action: [s3:GetObject]
                Resource:
                  - !Sub "${FilesBucket.Arn}/report/*"
                  - !Sub "${FilesBucket.Arn}/priority/*"
                  - !Sub "${FilesBucket.Arn}/journal/*"
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: [!GetAtt IntakeQueue.Arn, !GetAtt ExportQueue.Arn, !GetAtt RetryQueue.Arn]
              - Effect: Allow
                Action: [sns:Publish]
                Resource: !Ref EventsTopic

  ProcessorFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/processor
      MemorySize: 1769  # One whole vCPU.
      Timeout: 900
      EphemeralStorage: {Size: 10240}  # A 1 GiB file, its chunks and its reports.
      RecursiveLoop: Allow  # A task that ends wakes the next; tasks/running/processor.py bounds the chain.
      Role: !GetAtt ProcessorRole.Arn
      LoggingConfig: {LogGroup: !Ref ProcessorLogs}
      Events:
        Intake:
          Type: SQS
          Properties:
            Queue: !GetAtt IntakeQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 50}

  ProcessorLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  ProcessorRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt ProcessorLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !GetAtt ProductsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !Sub "${ProductsTable.Arn}/index/*"
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !GetAtt LinksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/input/*"
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject]
                Resource: [!Sub "${FilesBucket.Arn}/work/*", !Sub "${FilesBucket.Arn}/report/*"]
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
                Resource: !Sub "${FilesBucket.Arn}/priority/*"
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:ChangeMessageVisibility, sqs:SendMessage]
                Resource: !GetAtt IntakeQueue.Arn
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: !GetAtt ChunkQueue.Arn

  WorkerFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/worker
      MemorySize: 1769  # One whole vCPU.
      Timeout: 300
      EphemeralStorage: {Size: 4096}  # A file that names one product is one chunk.
      RecursiveLoop: Allow  # It is a link in the processor's chain.
      Role: !GetAtt WorkerRole.Arn
      LoggingConfig: {LogGroup: !Ref WorkerLogs}
      Events:
        Chunk:
          Type: SQS
          Properties:
            Queue: !GetAtt ChunkQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref WorkerConcurrency}

  WorkerLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  WorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt WorkerLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !GetAtt ProductsTable.Arn
              - Effect: Allow  # A run may move a product to another link.
                Action: [dynamodb:UpdateItem]
                Resource: !GetAtt LinksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject]
                Resource: [!Sub "${FilesBucket.Arn}/work/*", !Sub "${FilesBucket.Arn}/report/_runs/*"]
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:ChangeMessageVisibility]
                Resource: !GetAtt ChunkQueue.Arn
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: !GetAtt IntakeQueue.Arn

  ExporterFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/exporter
      MemorySize: 1769  # One whole vCPU.
      Timeout: 900
      EphemeralStorage: {Size: 10240}
      RecursiveLoop: Allow  # A long export queues its own next part, and each part reads further.
      Role: !GetAtt ExporterRole.Arn
      LoggingConfig: {LogGroup: !Ref ExporterLogs}
      Events:
        Export:
          Type: SQS
          Properties:
            Queue: !GetAtt ExportQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 10}

  ExporterLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  ExporterRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt ExporterLogs.Arn
              - Effect: Allow
                Action: [dynamodb:BatchGetItem]
                Resource: !GetAtt ProductsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !Sub "${ProductsTable.Arn}/index/*"
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/report/*"
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject]
                Resource: !Sub "${FilesBucket.Arn}/work/*/export/*"
              - Effect: Allow
                Action: [s3:PutObject]
                Resource: [!Sub "${FilesBucket.Arn}/report/*/made/*", !Sub "${FilesBucket.Arn}/report/*/export/*"]
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:ChangeMessageVisibility, sqs:SendMessage]
                Resource: !GetAtt ExportQueue.Arn

  PublisherFunction:
    Type: AWS::Serverless::Function
    # Nothing may be published before there is someone to take it, on a first deploy or on an upgrade.
    DependsOn: [TaskLaneSubscription, ProductLaneSubscription, NotifierFunction, RetrierFunction]
    Properties:
      CodeUri: functions/publisher
      MemorySize: 1024
      Timeout: 120
      Role: !GetAtt PublisherRole.Arn
      LoggingConfig: {LogGroup: !Ref PublisherLogs}

  PublisherLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  PublisherRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt PublisherLogs.Arn
              - Effect: Allow
                Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
                Resource: !GetAtt ProductsTable.StreamArn
              - Effect: Allow  # A redriven record is followed by how its product or task stands now.
                Action: [dynamodb:GetItem]
                Resource: !GetAtt ProductsTable.Arn
              - Effect: Allow
                Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
                Resource: !GetAtt TasksTable.StreamArn
              - Effect: Allow  # A redriven record is followed by how its product or task stands now.
                Action: [dynamodb:GetItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !GetAtt ParkedTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem]
                Resource: !GetAtt JournalTable.Arn
              - Effect: Allow
                Action: [dynamodb:BatchWriteItem]
                Resource: !GetAtt SearchTable.Arn
              - Effect: Allow  # This action takes no resource.
                Action: [dynamodb:ListStreams]
                Resource: "*"
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject]
                Resource: !Sub "${FilesBucket.Arn}/journal/*"
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [s3:PutObject, s3:ListBucket]
                Resource: [!GetAtt StreamFailuresBucket.Arn, !Sub "${StreamFailuresBucket.Arn}/*"]
              - Effect: Allow
                Action: [sns:Publish]
                Resource: !Ref EventsTopic

  ProductsStream:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref PublisherFunction
      EventSourceArn: !GetAtt ProductsTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 500
      MaximumBatchingWindowInSeconds: 1  # A batch is a segment of the journal, and few large ones cost least.
      BisectBatchOnFunctionError: true
      MaximumRecordAgeInSeconds: 82800  # An hour before the stream would drop the record.
      DestinationConfig: {OnFailure: {Destination: !GetAtt StreamFailuresBucket.Arn}}

  TasksStream:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref PublisherFunction
      EventSourceArn: !GetAtt TasksTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 100
      BisectBatchOnFunctionError: true
      MaximumRecordAgeInSeconds: 82800  # An hour before the stream would drop the record.
      DestinationConfig: {OnFailure: {Destination: !GetAtt StreamFailuresBucket.Arn}}
      FilterCriteria:
        Filters:
          - Pattern: '{"eventName":["MODIFY"],"dynamodb":{"Keys":{"pk":{"S":[{"prefix":"task#"}]}}}}'

  NotifierFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/notifier
      MemorySize: 384  # It mostly waits, but with less CPU a new instance delays its first event by seconds more.
      Timeout: 150
      RecursiveLoop: Allow  # A lane wakes itself until it has caught up, and each turn moves it on.
      Role: !GetAtt NotifierRole.Arn
      LoggingConfig: {LogGroup: !Ref NotifierLogs}
      Events:
        TaskLanes:
          Type: SQS
          Properties:
            Queue: !GetAtt TaskLaneQueue.Arn
            BatchSize: 1  # In a larger batch, one operator's turn would wait for another's.
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 20}
        ProductLanes:
          Type: SQS
          Properties:
            Queue: !GetAtt ProductLaneQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref NotifierConcurrency}
        TaskEvents:
          Type: SQS
          Properties:
            Queue: !GetAtt TaskEventsQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 20}
        ProductEvents:
          Type: SQS
          Properties:
            Queue: !GetAtt ProductEventsQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref NotifierConcurrency}

  NotifierLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  NotifierRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt NotifierLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !GetAtt ParkedTable.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query]
                Resource: !GetAtt JournalTable.Arn
              - Effect: Allow  # A reportUrl has the rights of the role that signed it.
                Action: [s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/report/*"
              - Effect: Allow
                Action: [s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/journal/*"
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt TaskEventsQueue.Arn, !GetAtt ProductEventsQueue.Arn]
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: !GetAtt RetryQueue.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:ChangeMessageVisibility]
                Resource: [!GetAtt TaskLaneQueue.Arn, !GetAtt ProductLaneQueue.Arn]
              - Effect: Allow
                Action: [sns:Publish]
                Resource: !Ref EventsTopic

  RetrierFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/retrier
      MemorySize: 512
      Timeout: 120
      RecursiveLoop: Allow  # It wakes lanes, which ask for it in turn, at growing gaps and for three days.
      Role: !GetAtt RetrierRole.Arn
      LoggingConfig: {LogGroup: !Ref RetrierLogs}
      Events:
        Retry:
          Type: SQS
          Properties:
            Queue: !GetAtt RetryQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 20}

  RetrierLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  RetrierRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt RetrierLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !GetAtt ParkedTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !Sub "${ParkedTable.Arn}/index/*"
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !GetAtt JournalTable.Arn
              - Effect: Allow
                Action: [s3:GetObject]
                Resource: !Sub "${FilesBucket.Arn}/report/*"
              - Effect: Allow  # So that a missing object is a 404, not a 403.
                Action: [s3:ListBucket]
                Resource: !GetAtt FilesBucket.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:ChangeMessageVisibility]
                Resource: !GetAtt RetryQueue.Arn
              - Effect: Allow
                Action: [sns:Publish]
                Resource: !Ref EventsTopic

  SweeperFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/sweeper
      MemorySize: 256
      Timeout: 55
      Role: !GetAtt SweeperRole.Arn
      LoggingConfig: {LogGroup: !Ref SweeperLogs}
      Events:
        EveryMinute: {Type: Schedule, Properties: {Schedule: rate(1 minute)}}

  SweeperLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  SweeperRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt SweeperLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
                Resource: !GetAtt TasksTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !GetAtt OperatorsTable.Arn
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: [!GetAtt ParkedTable.Arn, !Sub "${ParkedTable.Arn}/index/*"]
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !GetAtt JournalTable.Arn
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: [!GetAtt IntakeQueue.Arn, !GetAtt RetryQueue.Arn]

  # ---------------------------------------------------------------- Alarms; docs/operations.md says what to do

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  IntakeDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt IntakeDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ChunkDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ChunkDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ExportDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ExportDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  RetryDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt RetryDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  TaskLaneDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt TaskLaneDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ProductLaneDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ProductLaneDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  TaskEventsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt TaskEventsDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ProductEventsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A dead-letter queue holds messages.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ProductEventsDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  TaskEventsBacklogAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A lane of task events has waited 15 minutes for a notifier.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt TaskLaneQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 900
      TreatMissingData: notBreaching

  ProductEventsBacklogAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A lane of product events has waited 15 minutes for a notifier.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt ProductLaneQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 900
      TreatMissingData: notBreaching

  StreamLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The publisher is over 15 minutes behind a stream.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref PublisherFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 900000
      TreatMissingData: notBreaching

  SetAsideRecordsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The publisher set aside a stream record that it cannot publish.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Wholesale
      MetricName: SetAsideRecords
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  StuckTasksAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A task or a run has not moved for 75 minutes, or the sweeper is not running.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Wholesale
      MetricName: StuckTasks
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching

  GivenUpAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The system ended a chunk, a task or a run that kept failing.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Wholesale
      MetricName: GivenUp
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  HeldRunsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The brake holds a sync run, which waits to be applied or cancelled.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Wholesale
      MetricName: HeldRuns
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  SyncOverdueAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: No sync run has been applied for SyncExpectedHours.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Wholesale
      MetricName: SyncOverdue
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  UndeliveredEventsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An operator has had undelivered events for an hour.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Wholesale
      MetricName: OperatorsWithUndeliveredEvents
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Minimum
      Period: 300
      EvaluationPeriods: 12
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API keeps answering 5xx.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 4
      TreatMissingData: notBreaching

Outputs:
  ApiUrl:
    Description: The value for WHOLESALE_URL.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/live
  PortalUrl:
    Condition: HasPortal
    Description: Where people sign in with their keys.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/portal
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/live/portal
  DomainTarget:
    Condition: HasDomain
    Description: Point the custom domain's DNS record here.
    Value: !GetAtt Domain.RegionalDomainName
  AlarmTopic:
    Description: Subscribe to this for alarms.
    Value: !Ref AlarmTopic
