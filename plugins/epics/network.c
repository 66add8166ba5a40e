#include "network.h"

#include <envDefs.h>
#include <errno.h>
#include <osiSock.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_INTERFACES = 16, LIST_SIZE = 512, DEFAULT_PORT = 5064 };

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

hwt_status network_prepare(hwt_tree *tree, const hwt_list *interfaces, char *summary, size_t size, hwt_error *error)
{
    const char *inherited = getenv("EPICS_CAS_INTF_ADDR_LIST");
    char list[LIST_SIZE] = "";
    for (size_t i = 0; i < interfaces->count; i++) {
        const size_t used = strlen(list);
        snprintf(list + used, sizeof list - used, "%s%s", i ? " " : "", ((const char *const *)interfaces->items)[i]);
    }
    if (!*list) {
        snprintf(list, sizeof list, "%s", inherited && inherited[strspn(inherited, " ")] ? inherited : loopback);
    }
    if (hwt_tree_is_confined(tree) && !is_all_loopback(list)) {
        hwt_tree_log(tree, HWT_LOG_WARNING, "epics", "a simulation stays on loopback, not %s, unless it is exposed",
                     list);
        snprintf(list, sizeof list, "%s", loopback);
    }
    epicsEnvSet("EPICS_CAS_INTF_ADDR_LIST", list);
    if (is_all_loopback(list)) {
        keep_on_loopback("EPICS_CAS_AUTO_BEACON_ADDR_LIST", "EPICS_CAS_BEACON_ADDR_LIST");
        keep_on_loopback("EPICS_CA_AUTO_ADDR_LIST", "EPICS_CA_ADDR_LIST");
    }
    const ENV_PARAM *port =
        envGetConfigParamPtr(&EPICS_CAS_SERVER_PORT) ? &EPICS_CAS_SERVER_PORT : &EPICS_CA_SERVER_PORT;
    snprintf(summary, size, "%s, port %u", list, envGetInetPortConfigParam(port, DEFAULT_PORT));
    return try_binding(list, error);
}
