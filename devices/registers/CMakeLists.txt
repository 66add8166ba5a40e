hwtree_plugin(registers driver.c codec.c describe.c blocks.c)
hwtree_plugin(registers.model model.c codec.c)
