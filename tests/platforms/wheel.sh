# Sourced from the project's top folder. Sets `wheel` to a new build, made by a pip of its own in `work`.
[ -d "$work/tools" ] || { python3 -m venv "$work/tools" && "$work/tools/bin/pip" install -q -U pip; }
rm -rf "$work/dist"
"$work/tools/bin/pip" wheel -q --no-deps -w "$work/dist" .
wheel=$(echo "$work"/dist/*.whl)
