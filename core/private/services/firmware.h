/* The service "firmware" turns a meta-information file into verified images. It never sees a device. */
#ifndef HWT_SERVICES_FIRMWARE_H
#define HWT_SERVICES_FIRMWARE_H

#include <hwtree/firmware.h>
#include <string.h>

enum { FIRMWARE_WORD_SIZE = 256, FIRMWARE_PLACE_LENGTH = 1023 };

/* The config's `firmware` group. */
struct firmware_settings {
    hwt_list sources; /* URLs and absolute folders */
    uint64_t max_size;
    double timeout;
    double restart_timeout;
    const char *cacert; /* may be NULL */
};

/* As the driver reported it; "" for what it did not. */
struct firmware_identity {
    char model[FIRMWARE_WORD_SIZE];
    char hardware_revision[FIRMWARE_WORD_SIZE];
    char firmware_version[FIRMWARE_WORD_SIZE];
};

struct firmware_order {
    const char *meta; /* as the user typed it */
    const struct firmware_settings *settings;
    bool loopback_only;
    const struct firmware_identity *identity;
    const hwt_flash_def *flash;
    /* Called at least ten times a second while a transfer waits. False cancels the order. */
    bool (*goes_on)(void *context, const char *activity, double fraction);
    void *context;
};

/* In the order of the file, at most one for each module. */
struct firmware_images {
    hwt_flash_image *items;
    size_t count;
};

/* All are safe in any thread. */
struct firmware_ops {
    /* Load time. Uses no network. */
    hwt_status (*check_source_url)(const char *url, hwt_error *error);
    /* Blocks. `images` starts zeroed, and needs `release` whatever the result. */
    hwt_status (*fetch)(const struct firmware_order *order, struct firmware_images *images, hwt_error *error);
    void (*release)(struct firmware_images *images);
};

/* Whether it begins with a scheme, known or not. */
static inline bool firmware_is_url(const char *place)
{
    const size_t length = strcspn(place, ":/");
    return length > 0 && strncmp(place + length, "://", 3) == 0;
}

#endif
