version: v2
modules:
  - path: protos
  # Google's schemas, which protos/generate.py copies there.
  - path: build/imports
    lint:
      ignore:
        - build/imports
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    - FILE
  ignore_only:
    # Their reading RPCs have gained NO_SIDE_EFFECTS, which changes nothing on the wire. Remove this
    # at the next `make release-schemas`. Until then tests/runtime/test_access.py lists them.
    RPC_SAME_IDEMPOTENCY_LEVEL:
      - protos/palletwise/api/lanes/v1/lanes.proto
      - protos/palletwise/api/racks/v1/racks.proto
