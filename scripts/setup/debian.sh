# System packages. Sourced after steps.sh.

# shellcheck source=/dev/null
os_release() { (. "${MEG_FIREDRAKE_OS_RELEASE:-/etc/os-release}" && echo "${ID:-}-${VERSION_ID:-}") 2>/dev/null; }

is_debian_12() { [ "$(os_release)" = debian-12 ]; }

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
    mapfile -t wanted < <(entries "$@")
    read -ra missing <<<"$(missing_packages "${wanted[@]}")"
    [ "${#missing[@]}" -gt 0 ] || return 0
    say "These system packages will be installed: ${missing[*]}"
    if [ "$(id -u)" -ne 0 ] && ! { command -v sudo >/dev/null && sudo -v; }; then
        fail "that needs root or sudo. Ask an administrator to run this line, then try again:
    apt-get update && apt-get install --no-install-recommends ${missing[*]}"
    fi
    logged "Installing system packages" apt_install "${missing[@]}"
}
