set(formats format/checksum.c format/print.c format/scan.c)
hwtree_plugin(text driver.c describe.c exchange.c listen.c format/compile.c ${formats})
hwtree_plugin(text.model model.c ${formats})
