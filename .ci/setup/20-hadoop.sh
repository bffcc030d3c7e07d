# Maven fetches Hadoop. Its daemons and test/hadoop use `ps` and `ss`.
if ! { command -v mvn && command -v ps && command -v ss; } >/dev/null; then
  apt-get update -qq
  apt-get install -y -qq maven procps iproute2
fi
