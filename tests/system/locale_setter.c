/* Preloaded, it makes a program one that begins with setlocale(LC_ALL, ""), as GTK and Qt programs do. */
#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* At exit too, since the library must give the host's thread its locale back. */
__attribute__((destructor)) static void insist_on_a_decimal_comma(void)
{
    char half[8];
    snprintf(half, sizeof half, "%.1f", 0.5);
    if (strcmp(half, "0,5") != 0) {
        fputs("the host's locale has no decimal comma\n", stderr);
        _exit(99);
    }
}

__attribute__((constructor)) static void set_locale(void)
{
    setlocale(LC_ALL, "");
    insist_on_a_decimal_comma();
}
