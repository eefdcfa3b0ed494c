#!/bin/sh
# Makes a private, encrypted Backblaze B2 bucket, and a key that reaches only that bucket.
# Needs Backblaze's b2 command (version 4), after `b2 account authorize`.
set -eu
bucket=${1:?Usage: create-bucket.sh BUCKET}

# B2 keeps every version, and a retried upload leaves one behind. This rule clears those a day later.
b2 bucket create --default-server-side-encryption SSE-B2 \
  --lifecycle-rule '{"fileNamePrefix": "", "daysFromHidingToDeleting": 1, "daysFromUploadingToHiding": null}' \
  "$bucket" allPrivate

echo 'SELVEDGE_B2_KEY_ID and SELVEDGE_B2_APPLICATION_KEY, shown only once:'
b2 key create --bucket "$bucket" "$bucket" listBuckets,listFiles,readFiles,writeFiles,deleteFiles
