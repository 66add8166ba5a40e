#ifndef REST_SETTINGS_H
#define REST_SETTINGS_H

#include <hwtree/adapter.h>

struct settings {
    const char *listen;
    bool read_only;
    const char *tokens;
    hwt_list anonymous;
    struct {
        const char *certificate, *key;
    } tls;
    hwt_list hosts, origins;
    hwt_list metrics;
    struct {
        unsigned samples;
        hwt_list match;
        uint64_t memory;
    } history;
    struct {
        uint64_t body, memory;
        unsigned connections, streams, idle;
    } limits;
};

#endif
