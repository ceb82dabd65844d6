# Node reads these certificates at every start, and ipckit never uses the network.
unset NODE_EXTRA_CA_CERTS
exec node --v8-pool-size=1 -- "$0" "$@"
