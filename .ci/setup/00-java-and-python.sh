if ! command -v javac >/dev/null || ! python3 -c 'import ensurepip' 2>/dev/null; then
  apt-get update -qq
  apt-get install -y -qq default-jdk-headless python3-venv
fi
