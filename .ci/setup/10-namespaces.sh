# test/machines joins network namespaces, cuts them apart, and makes a certificate.
if ! { command -v ip && command -v nft && command -v openssl; } >/dev/null; then
  apt-get update -qq
  apt-get install -y -qq iproute2 nftables openssl
fi
