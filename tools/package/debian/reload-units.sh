#!/bin/sh
# The package's postinst and postrm. No service is started, stopped or restarted: each of those may write outputs.
set -e

if [ -z "${DPKG_ROOT:-}" ] && [ -d /run/systemd/system ]; then
    systemctl --system daemon-reload || true
fi
