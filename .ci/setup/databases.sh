# The tests start servers of their own on loopback, so the packages' services need not run.
if ! [ -x /usr/sbin/mariadbd ] || ! compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends mariadb-server postgresql
fi
