#!/bin/sh
# Adds the HealthPrio in this folder to your applications menu, and has it open .healthprio files.
# Run it again after moving the folder. --remove undoes it.
set -eu

here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
parts=$here/_internal/desktop
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/healthprio.desktop
type=$data/mime/packages/healthprio.xml
icon=$data/icons/hicolor/256x256/apps/healthprio.png

case ${1:-} in
"")
    if [ ! -d "$parts" ]; then
        echo "Run the copy of this script that is in the built HealthPrio folder." >&2
        exit 1
    fi
    mkdir -p "${entry%/*}" "${type%/*}" "${icon%/*}"
    cp "$parts/healthprio.xml" "$type"
    cp "$parts/healthprio.png" "$icon"
    # A desktop entry escapes twice: once for the quoted argument, and once for the value.
    program=$(printf '%s' "$here/healthprio-gui" | sed -e 's/["`$\\]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
    {
        grep -v '^Exec=' "$parts/healthprio.desktop"
        printf 'Exec="%s" %%f\n' "$program"
    } >"$entry"
    echo "HealthPrio is in your applications menu."
    ;;
--remove)
    rm -f "$entry" "$type" "$icon"
    echo "HealthPrio is no longer in your applications menu."
    ;;
*)
    echo "usage: $0 [--remove]" >&2
    exit 2
    ;;
esac

if [ -d "$data/mime/packages" ] && command -v update-mime-database >/dev/null; then
    update-mime-database "$data/mime"
fi
if [ -d "$data/applications" ] && command -v update-desktop-database >/dev/null; then
    update-desktop-database "$data/applications"
fi
