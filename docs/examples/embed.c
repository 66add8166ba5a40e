#include <hwtree/app.h>
#include <stdio.h>

int main(void)
{
    const hwt_options options = {.simulate = true, .without_adapters = true};
    hwt_tree *tree = NULL;
    hwt_error error = {0};
    hwt_sample sample;
    if (!hwt_tree_load("bench.cfg", &options, &tree, &error) && !hwt_tree_start(tree, &error) &&
        !hwt_tree_wait_on(tree, 30, &error)) {
        hwt_channel *output = hwt_channel_find(tree, "dac.ch0", &error);
        hwt_channel *input = hwt_channel_find(tree, "dvm.voltage", &error);
        hwt_consumer *consumer = hwt_consumer_create(tree, NULL);
        if (output && input && consumer && hwt_subscribe(consumer, output, 0, NULL) &&
            !hwt_write(output, hwt_float(2.5), NULL, NULL, &error) && !hwt_read(input, NULL, &sample, &error)) {
            printf("read: %.1f V, %s\n", sample.value.f, hwt_severity_name(sample.severity));
            for (hwt_event event; hwt_consumer_next(consumer, &event);) {
                printf("event: %g V, %s\n", event.sample.value.f, hwt_severity_name(event.sample.severity));
            }
        }
    }
    if (error.status) {
        fprintf(stderr, "%s\n", error.message);
    }
    hwt_tree_destroy(tree);
    return error.status != HWT_OK;
}
