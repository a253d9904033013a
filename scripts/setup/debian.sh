# System packages. Sourced after steps.sh.

tested_systems="debian-12 debian-13"

# shellcheck source=/dev/null
os_release() { (. "${MEG_FIREDRAKE_OS_RELEASE:-/etc/os-release}" && echo "${ID:-}-${VERSION_ID:-}") 2>/dev/null; }

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

say_if_untested() {
    [[ " $tested_systems " = *" $(os_release) "* ]] ||
        say "This system, $(os_release), is not one that we have tested ($tested_systems). It has apt, so we will try.
If a step fails, conda and the Docker image are the other ways in: see docs/installing.md."
}

# A build is linked to one system's libraries, so an upgraded system gets a new one. Debian 12 adds nothing to the
# fingerprint, which keeps the builds of earlier releases valid.
system_key() { [ "$(os_release)" = debian-12 ] || os_release || true; }

# The version of the system's own Python, if it is installed and older than the pins allow.
outdated_python() {
    local version
    version=$(dpkg-query --show --showformat '${Version}' python3 2>/dev/null) || return 1
    [[ $version = 3.[0-9].* || $version = 3.10.* ]] && echo "${version%%-*}"
}

missing_packages() {
    local installed package
    installed=$(dpkg-query --show --showformat '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || printf '%s ' "$package"
    done
}

apt_install() {
    local as_root=()
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "$@"
}

# install_system_packages FILE...: installs those of the listed packages that are missing.
install_system_packages() {
    local wanted missing
    read -ra wanted <<<"$(entries "$@" | tr '\n' ' ')"
    read -ra missing <<<"$(missing_packages "${wanted[@]}")"
    [ "${#missing[@]}" -gt 0 ] || return 0
    say "These system packages will be installed: ${missing[*]}"
    if [ "$(id -u)" -ne 0 ] && ! { command -v sudo >/dev/null && sudo -v; }; then
        fail "that needs root or sudo. Ask an administrator to run this line, then try again:
    apt-get update && apt-get install --no-install-recommends ${missing[*]}"
    fi
    logged "Installing system packages" apt_install "${missing[@]}"
}
