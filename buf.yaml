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
