# `buf breaking` compares the contract with proto/released.binpb. At each release, renew that with
#   buf build --exclude-source-info -o proto/released.binpb
version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
breaking:
  use:
    - FILE
