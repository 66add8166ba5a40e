/* Keys with capitals. It refuses every config, to tell what it was given. */
#include <hwtree/driver.h>

struct twins {
    double r, R;
};

struct settings {
    double Vref;
    hwt_list twins;
};

static const hwt_key_def twin_keys[] = {{HWT_KEY(struct twins, r)}, {HWT_KEY(struct twins, R)}};
static const hwt_settings_def twins = HWT_SETTINGS(struct twins, twin_keys);
static const hwt_key_def keys[] = {{HWT_KEY(struct settings, Vref)},
                                   {HWT_KEY(struct settings, twins), .items = &twins}};

static void tell(hwt_setup *setup)
{
    const struct settings *settings = hwt_setup_settings(setup);
    hwt_setup_error(setup, "Vref", "Vref is %g", settings->Vref);
}

HWT_DRIVER(.name = "cased", .summary = "Keys with capitals", .settings = HWT_SETTINGS(struct settings, keys),
           .configure = tell);
