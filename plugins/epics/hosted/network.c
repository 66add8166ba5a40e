#include "hosted/network.h"

#include <envDefs.h>
#include <errno.h>
#include <osiSock.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_INTERFACES = 16, LIST_SIZE = 512 };

/* The variables of a protocol. */
struct protocol {
    const char *name;
    const char *interfaces, *automatic_beacons, *beacons, *automatic_searches, *searches, *own_port, *port;
    const char *usual_port;
};

static const struct protocol protocols[] = {
    {"Channel Access", "EPICS_CAS_INTF_ADDR_LIST", "EPICS_CAS_AUTO_BEACON_ADDR_LIST", "EPICS_CAS_BEACON_ADDR_LIST",
     "EPICS_CA_AUTO_ADDR_LIST", "EPICS_CA_ADDR_LIST", "EPICS_CAS_SERVER_PORT", "EPICS_CA_SERVER_PORT", "5064"},
    {"pvAccess", "EPICS_PVAS_INTF_ADDR_LIST", "EPICS_PVAS_AUTO_BEACON_ADDR_LIST", "EPICS_PVAS_BEACON_ADDR_LIST",
     "EPICS_PVA_AUTO_ADDR_LIST", "EPICS_PVA_ADDR_LIST", "EPICS_PVAS_SERVER_PORT", "EPICS_PVA_SERVER_PORT", "5075"},
};

static const char loopback[] = "127.0.0.1";

void network_check(hwt_setup *setup, const hwt_list *interfaces)
{
    if (interfaces->count > MAX_INTERFACES) {
        hwt_setup_error(setup, "interfaces", "'interfaces' may have at most %d addresses", MAX_INTERFACES);
    }
    for (size_t i = 0; i < interfaces->count; i++) {
        const char *address = ((const char *const *)interfaces->items)[i];
        if (inet_pton(AF_INET, address, &(struct in_addr){0}) != 1) {
            hwt_setup_error(setup, "interfaces", "'%s' is no IPv4 address; 0.0.0.0 stands for all", address);
        }
    }
}

static bool is_all_loopback(const char *list)
{
    for (const char *word = list + strspn(list, " "); *word; word += strcspn(word, " "), word += strspn(word, " ")) {
        if (strncmp(word, "127.", 4) != 0 || strspn(word, "0123456789.:") != strcspn(word, " ")) {
            return false;
        }
    }
    return true;
}

/* The IOC would hang, not fail, on an address that it cannot bind. */
static hwt_status try_binding(const char *list, hwt_error *error)
{
    char words[LIST_SIZE];
    char *rest = NULL;
    snprintf(words, sizeof words, "%s", list);
    for (const char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        struct sockaddr_in address;
        if (aToIPAddr(word, 0, &address) != 0) {
            return hwt_error_set(error, HWT_BAD_CONFIG, "cannot listen on '%s': no such address", word);
        }
        address.sin_port = 0;
        const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        const int problem = bind(fd, (struct sockaddr *)&address, sizeof address) == 0 ? 0 : errno;
        close(fd);
        if (problem) {
            return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot listen on %s: %s", word, strerror(problem));
        }
    }
    return HWT_OK;
}

static void keep_on_loopback(const char *automatic, const char *list)
{
    const char *given = getenv(list);
    epicsEnvSet(automatic, "NO");
    if (!given || !*given || !is_all_loopback(given)) {
        epicsEnvSet(list, loopback);
    }
}

static const char *variable_or(const char *name, const char *otherwise)
{
    const char *value = getenv(name);
    return value && value[strspn(value, " ")] ? value : otherwise;
}

static hwt_status prepare(const struct protocol *protocol, hwt_tree *tree, const char *wanted, char *summary,
                          size_t size, hwt_error *error)
{
    char list[LIST_SIZE];
    snprintf(list, sizeof list, "%s", *wanted ? wanted : variable_or(protocol->interfaces, loopback));
    if (hwt_tree_is_confined(tree) && !is_all_loopback(list)) {
        hwt_tree_log(tree, HWT_LOG_WARNING, "epics", "a simulation stays on loopback, not %s, unless it is exposed",
                     list);
        snprintf(list, sizeof list, "%s", loopback);
    }
    epicsEnvSet(protocol->interfaces, list);
    if (is_all_loopback(list)) {
        keep_on_loopback(protocol->automatic_beacons, protocol->beacons);
    }
    snprintf(summary, size, "%s on %s, port %s", protocol->name, list,
             variable_or(protocol->own_port, variable_or(protocol->port, protocol->usual_port)));
    return try_binding(list, error);
}

/* A link in one of the site's records could otherwise write to a real machine. */
static void confine_clients(void)
{
    for (size_t i = 0; i < HWT_COUNT(protocols); i++) {
        keep_on_loopback(protocols[i].automatic_searches, protocols[i].searches);
    }
    static const char *const name_servers[] = {"EPICS_CA_NAME_SERVERS", "EPICS_PVA_NAME_SERVERS"};
    for (size_t i = 0; i < HWT_COUNT(name_servers); i++) {
        if (!is_all_loopback(variable_or(name_servers[i], loopback))) {
            epicsEnvUnset(name_servers[i]);
        }
    }
}

hwt_status network_prepare(hwt_tree *tree, const hwt_list *interfaces, bool pvaccess, char *summary, size_t size,
                           hwt_error *error)
{
    char wanted[LIST_SIZE] = "";
    for (size_t i = 0; i < interfaces->count; i++) {
        const size_t used = strlen(wanted);
        snprintf(wanted + used, sizeof wanted - used, "%s%s", i ? " " : "",
                 ((const char *const *)interfaces->items)[i]);
    }
    if (hwt_tree_is_confined(tree)) {
        confine_clients();
    }
    HWT_TRY(prepare(&protocols[0], tree, wanted, summary, size / 2, error));
    return pvaccess
               ? prepare(&protocols[1], tree, wanted, stpcpy(summary + strlen(summary), ", and "), size / 2 - 6, error)
               : HWT_OK;
}
